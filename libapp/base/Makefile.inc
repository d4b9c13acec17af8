libappinclude_HEADERS += \
	libapp/include/libapp/clock.h \
	libapp/include/libapp/error.h \
	libapp/include/libapp/log.h \
	libapp/include/libapp/macros.h

# A library of its own, since amidl needs it before the rest of libapp can be built.
noinst_LTLIBRARIES += libapp/libbase.la
libapp_libbase_la_SOURCES = \
	libapp/base/array.h \
	libapp/base/clock.c \
	libapp/base/collections.h \
	libapp/base/error.c \
	libapp/base/fd.c \
	libapp/base/fd.h \
	libapp/base/hash.h \
	libapp/base/log.c \
	libapp/base/log.h \
	libapp/base/payload.c \
	libapp/base/payload.h \
	libapp/base/segment.c \
	libapp/base/segment.h \
	libapp/base/signal-stack.c \
	libapp/base/signal-stack.h \
	libapp/base/sized.c \
	libapp/base/sized.h \
	libapp/base/suggestion.c \
	libapp/base/suggestion.h \
	libapp/base/text.c \
	libapp/base/text.h \
	libapp/base/thread.c \
	libapp/base/thread.h \
	libapp/base/util.h

libappinclude_HEADERS += libapp/include/libapp/aidl.h

libapp_libapp_internal_la_SOURCES += \
	libapp/aidl/builtin.c \
	libapp/aidl/codec.c \
	libapp/aidl/codec.h \
	libapp/aidl/container.c \
	libapp/aidl/holder.c \
	libapp/aidl/method.c \
	libapp/aidl/parcelable.c \
	libapp/aidl/slot.c \
	libapp/aidl/slot.h \
	libapp/aidl/stub.h

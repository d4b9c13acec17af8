libappinclude_HEADERS += \
	libapp/include/libapp/bundle.h \
	libapp/include/libapp/component-name.h \
	libapp/include/libapp/cursor.h \
	libapp/include/libapp/intent-filter.h \
	libapp/include/libapp/intent.h \
	libapp/include/libapp/uri-matcher.h \
	libapp/include/libapp/uri.h \
	libapp/include/libapp/value.h

libapp_libapp_internal_la_SOURCES += \
	libapp/content/bundle.c \
	libapp/content/component-name.c \
	libapp/content/compound.c \
	libapp/content/compound.h \
	libapp/content/content-uri.c \
	libapp/content/content-uri.h \
	libapp/content/cursor-local.c \
	libapp/content/cursor-window.c \
	libapp/content/cursor-window.h \
	libapp/content/cursor.c \
	libapp/content/cursor.h \
	libapp/content/intent-describe.c \
	libapp/content/intent-filter-match.c \
	libapp/content/intent-filter-parcel.c \
	libapp/content/intent-filter-rules.h \
	libapp/content/intent-filter.c \
	libapp/content/intent-parcel.c \
	libapp/content/intent.c \
	libapp/content/intent.h \
	libapp/content/percent.c \
	libapp/content/percent.h \
	libapp/content/row.c \
	libapp/content/row.h \
	libapp/content/shared.h \
	libapp/content/uri-matcher.c \
	libapp/content/uri.c \
	libapp/content/value-get.c \
	libapp/content/value-list.c \
	libapp/content/value-parcel.c \
	libapp/content/value.c \
	libapp/content/value.h

libappinclude_HEADERS += \
	libapp/include/libapp/bundle.h \
	libapp/include/libapp/component-name.h \
	libapp/include/libapp/cursor.h \
	libapp/include/libapp/intent-filter.h \
	libapp/include/libapp/intent.h \
	libapp/include/libapp/uri.h \
	libapp/include/libapp/value.h

libapp_libapp_internal_la_SOURCES += \
	libapp/content/cursor-window.h

libapp_libapp_internal_la_SOURCES += \
	libapp/content/intent-filter-match.c \
	libapp/content/intent-filter-parcel.c \
	libapp/content/intent-filter-rules.h \
	libapp/content/intent-filter.c

libappinclude_HEADERS += \
	libapp/include/libapp/binder.h \
	libapp/include/libapp/blob.h \
	libapp/include/libapp/parcel.h

libapp_libapp_internal_la_SOURCES += \
	libapp/binder/binder.c \
	libapp/binder/blob.c \
	libapp/binder/blob.h \
	libapp/binder/hub.h \
	libapp/binder/parcel-attachment.c \
	libapp/binder/parcel.c \
	libapp/binder/parcel.h \
	libapp/binder/shm.c \
	libapp/binder/shm.h \
	libapp/binder/uplink.h

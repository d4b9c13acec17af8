amsd_libamsd_la_SOURCES += \
	amsd/broadcast/broadcast-binder.c \
	amsd/broadcast/broadcast.h \
	amsd/broadcast/broadcasts.c \
	amsd/broadcast/broadcasts.h \
	amsd/broadcast/queue.c

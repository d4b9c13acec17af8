amsd_libamsd_la_SOURCES += \
	amsd/broadcast/audience.c \
	amsd/broadcast/broadcast-binder.c \
	amsd/broadcast/broadcast.c \
	amsd/broadcast/broadcast.h \
	amsd/broadcast/broadcasts.c \
	amsd/broadcast/broadcasts.h \
	amsd/broadcast/effort.c \
	amsd/broadcast/effort.h \
	amsd/broadcast/inbox.c \
	amsd/broadcast/ledger.c \
	amsd/broadcast/manifest-queue.c \
	amsd/broadcast/message.c \
	amsd/broadcast/queue.c \
	amsd/broadcast/recovery.c \
	amsd/broadcast/registered-queue.c \
	amsd/broadcast/registration.c \
	amsd/broadcast/registration.h \
	amsd/broadcast/send.c \
	amsd/broadcast/sticky.c \
	amsd/broadcast/system.c

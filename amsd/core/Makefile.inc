amsd_libamsd_la_SOURCES += \
	amsd/core/caller.c \
	amsd/core/caller.h \
	amsd/core/clock.c \
	amsd/core/clock.h \
	amsd/core/config.c \
	amsd/core/config.h \
	amsd/core/context.h \
	amsd/core/durable.c \
	amsd/core/durable.h \
	amsd/core/events.c \
	amsd/core/events.h \
	amsd/core/quota.c \
	amsd/core/quota.h \
	amsd/core/receipts.c \
	amsd/core/receipts.h

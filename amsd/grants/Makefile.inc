amsd_libamsd_la_SOURCES += \
	amsd/grants/access.c \
	amsd/grants/access.h \
	amsd/grants/epoch.c \
	amsd/grants/epoch.h \
	amsd/grants/grant.c \
	amsd/grants/grant.h \
	amsd/grants/grants.c \
	amsd/grants/grants.h

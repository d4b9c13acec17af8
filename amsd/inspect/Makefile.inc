amsd_libamsd_la_SOURCES += \
	amsd/inspect/inspector.c \
	amsd/inspect/inspector.h \
	amsd/inspect/why.c

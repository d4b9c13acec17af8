amsd_libamsd_la_SOURCES += \
	amsd/names/names-binder.c \
	amsd/names/names.c \
	amsd/names/names.h

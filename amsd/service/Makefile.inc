amsd_libamsd_la_SOURCES += \
	amsd/service/active-services.c \
	amsd/service/active-services.h \
	amsd/service/bindings.c \
	amsd/service/calls.c \
	amsd/service/recovery.c \
	amsd/service/service-binder.c \
	amsd/service/service.c \
	amsd/service/service.h \
	amsd/service/starts.c

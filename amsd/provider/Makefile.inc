amsd_libamsd_la_SOURCES += \
	amsd/provider/access.c \
	amsd/provider/access.h \
	amsd/provider/provider-binder.c \
	amsd/provider/provider.c \
	amsd/provider/provider.h \
	amsd/provider/providers.c \
	amsd/provider/providers.h

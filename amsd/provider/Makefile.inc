amsd_libamsd_la_SOURCES += \
	amsd/provider/holder.c \
	amsd/provider/observers.c \
	amsd/provider/observers.h \
	amsd/provider/provider-binder.c \
	amsd/provider/provider.c \
	amsd/provider/provider.h \
	amsd/provider/providers.c \
	amsd/provider/providers.h

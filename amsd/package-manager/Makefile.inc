amsd_libamsd_la_SOURCES += \
	amsd/package-manager/changes.c \
	amsd/package-manager/methods.h \
	amsd/package-manager/package-binder.c \
	amsd/package-manager/package-binder.h \
	amsd/package-manager/queries.c \
	amsd/package-manager/request.c \
	amsd/package-manager/request.h

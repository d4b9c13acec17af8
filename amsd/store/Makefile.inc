amsd_libamsd_la_SOURCES += \
	amsd/store/package-load.c \
	amsd/store/package-records.h \
	amsd/store/package-save.c \
	amsd/store/schema.c \
	amsd/store/sql.c \
	amsd/store/sql.h \
	amsd/store/store-private.h \
	amsd/store/store.c \
	amsd/store/store.h

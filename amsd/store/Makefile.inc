amsd_libamsd_la_SOURCES += \
	amsd/store/broadcast-table.c \
	amsd/store/broadcast-table.h \
	amsd/store/grant-table.c \
	amsd/store/grant-table.h \
	amsd/store/package-load.c \
	amsd/store/package-records.h \
	amsd/store/package-save.c \
	amsd/store/process-table.c \
	amsd/store/process-table.h \
	amsd/store/receipt-table.c \
	amsd/store/receipt-table.h \
	amsd/store/schema.c \
	amsd/store/service-table.c \
	amsd/store/service-table.h \
	amsd/store/sql.c \
	amsd/store/sql.h \
	amsd/store/store-private.h \
	amsd/store/store.c \
	amsd/store/store.h

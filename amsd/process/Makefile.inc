amsd_libamsd_la_SOURCES += \
	amsd/process/departure.c \
	amsd/process/departure.h \
	amsd/process/health.c \
	amsd/process/health.h \
	amsd/process/manager.c \
	amsd/process/manager.h \
	amsd/process/priority.c \
	amsd/process/priority.h \
	amsd/process/process-binder.c \
	amsd/process/process.c \
	amsd/process/process.h \
	amsd/process/procfs.c \
	amsd/process/procfs.h \
	amsd/process/spawner.h \
	amsd/process/work.c \
	amsd/process/work.h \
	amsd/process/zygote-exec.c \
	amsd/process/zygote-exec.h \
	amsd/process/zygote-spawner.c \
	amsd/process/zygote-spawner.h

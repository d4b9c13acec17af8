amsd_libamsd_la_SOURCES += \
	amsd/registry/access.c \
	amsd/registry/chore.c \
	amsd/registry/chore.h \
	amsd/registry/disk.c \
	amsd/registry/fingerprint.c \
	amsd/registry/fingerprint.h \
	amsd/registry/install.c \
	amsd/registry/library.c \
	amsd/registry/library.h \
	amsd/registry/load-check.c \
	amsd/registry/load-check.h \
	amsd/registry/note.c \
	amsd/registry/note.h \
	amsd/registry/override.c \
	amsd/registry/preinstall.c \
	amsd/registry/rebuild.c \
	amsd/registry/registry-private.h \
	amsd/registry/registry.c \
	amsd/registry/registry.h \
	amsd/registry/staging.c \
	amsd/registry/staging.h \
	amsd/registry/start-up.c \
	amsd/registry/tenancy.c \
	amsd/registry/uninstall.c \
	amsd/registry/version.c
amsd_libamsd_la_LIBADD += $(ELF_LIBS)

# What needs neither SQLite nor a daemon, so that amctl can check and resolve a manifest by itself.
noinst_LTLIBRARIES += amsd/libmanifest.la
amsd_libmanifest_la_SOURCES = \
	amsd/package/credentials.c \
	amsd/package/credentials.h \
	amsd/package/filter-index.c \
	amsd/package/filter-index.h \
	amsd/package/folder.c \
	amsd/package/folder.h \
	amsd/package/manifest-component.c \
	amsd/package/manifest-grammar.c \
	amsd/package/manifest-package.c \
	amsd/package/manifest-reader.h \
	amsd/package/manifest-value.c \
	amsd/package/manifest.c \
	amsd/package/manifest.h \
	amsd/package/package-builder.h \
	amsd/package/package.c \
	amsd/package/package.h \
	amsd/package/resolver.c \
	amsd/package/resolver.h \
	amsd/package/verdicts.c \
	amsd/package/verdicts.h \
	amsd/package/xml-decode.c \
	amsd/package/xml.c \
	amsd/package/xml.h
amsd_libmanifest_la_LIBADD = $(EXPAT_LIBS)

amsd_libamsd_la_LIBADD += amsd/libmanifest.la $(ELF_LIBS)
amsd_libamsd_la_SOURCES += \
	amsd/package/chore.c \
	amsd/package/chore.h \
	amsd/package/fingerprint.c \
	amsd/package/fingerprint.h \
	amsd/package/library.c \
	amsd/package/library.h \
	amsd/package/load-check.c \
	amsd/package/load-check.h \
	amsd/package/note.c \
	amsd/package/note.h \
	amsd/package/registry-access.c \
	amsd/package/registry-disk.c \
	amsd/package/registry-home.c \
	amsd/package/registry-install.c \
	amsd/package/registry-load.c \
	amsd/package/registry-override.c \
	amsd/package/registry-preinstall.c \
	amsd/package/registry-private.h \
	amsd/package/registry-rebuild.c \
	amsd/package/registry-uninstall.c \
	amsd/package/registry-version.c \
	amsd/package/registry.c \
	amsd/package/registry.h \
	amsd/package/staging.c \
	amsd/package/staging.h

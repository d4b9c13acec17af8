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

amsd_libamsd_la_LIBADD += amsd/libmanifest.la

noinst_LTLIBRARIES += amsd/libzygote-wire.la
amsd_libzygote_wire_la_SOURCES = amsd/process/procfs.c amsd/process/procfs.h amsd/zygote/wire.c amsd/zygote/wire.h

# It links libapp.so, so that every child has it loaded, and finds it wherever the installed tree is.
zygotedir = $(pkglibdir)
zygote_PROGRAMS = bin/amsd-zygote
bin_amsd_zygote_SOURCES = \
	amsd/zygote/child.c \
	amsd/zygote/child.h \
	amsd/zygote/load-check.c \
	amsd/zygote/load-check.h \
	amsd/zygote/main.c \
	amsd/zygote/network.c \
	amsd/zygote/network.h \
	amsd/zygote/preload.c \
	amsd/zygote/preload.h \
	amsd/zygote/standby.c \
	amsd/zygote/standby.h \
	amsd/zygote/warm-up.c \
	amsd/zygote/warm-up.h
bin_amsd_zygote_LDADD = amsd/libzygote-wire.la libapp/libapp.la libapp/libbase.la
bin_amsd_zygote_LDFLAGS = $(AM_LDFLAGS) -Wl,-rpath,'$$ORIGIN/..'

# Or a parallel install could link the zygote again before libapp is in place.
install_zygote = install-zygotePROGRAMS
$(install_zygote): install-libLTLIBRARIES

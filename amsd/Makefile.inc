# All of the daemon but main(), so that unit tests can drive the managers.
noinst_LTLIBRARIES += amsd/libamsd.la
amsd_libamsd_la_SOURCES = \
	amsd/daemon.c \
	amsd/daemon.h \
	amsd/handover.c \
	amsd/handover.h \
	amsd/notifier.c \
	amsd/notifier.h \
	amsd/reexec.c \
	amsd/reexec.h \
	amsd/root.c \
	amsd/root.h \
	amsd/trial.c \
	amsd/trial.h
amsd_libamsd_la_LIBADD = amsd/libzygote-wire.la $(SQLITE_LIBS) $(INIH_LIBS) $(SYSTEMD_LIBS)

sbin_PROGRAMS += bin/amsd
bin_amsd_SOURCES = amsd/main.c
bin_amsd_LDADD = amsd/libamsd.la libapp/libapp-internal.la $(SYSTEMD_LIBS)

include amsd/core/Makefile.inc
include amsd/store/Makefile.inc
include amsd/package/Makefile.inc
include amsd/registry/Makefile.inc
include amsd/logs/Makefile.inc
include amsd/process/Makefile.inc
include amsd/grants/Makefile.inc
include amsd/package-manager/Makefile.inc
include amsd/service/Makefile.inc
include amsd/broadcast/Makefile.inc
include amsd/provider/Makefile.inc
include amsd/scene/Makefile.inc
include amsd/activity/Makefile.inc
include amsd/window/Makefile.inc
include amsd/names/Makefile.inc
include amsd/inspect/Makefile.inc
include amsd/zygote/Makefile.inc
include amsd/amctl/Makefile.inc

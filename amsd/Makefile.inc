# All of the daemon but main(), so that unit tests can drive the managers.
noinst_LTLIBRARIES += amsd/libamsd.la
amsd_libamsd_la_SOURCES =
amsd_libamsd_la_LIBADD = $(SQLITE_LIBS)

include amsd/store/Makefile.inc
include amsd/package/Makefile.inc
include amsd/zygote/Makefile.inc
include amsd/amctl/Makefile.inc

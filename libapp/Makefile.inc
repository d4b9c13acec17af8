# Apps link libapp.so, which exports what include/libapp/ declares. amsd, amctl and the unit tests link the same
# objects as libapp-internal.la, where the private functions are within reach too.

libappincludedir = $(includedir)/libapp
libappinclude_HEADERS =

noinst_LTLIBRARIES += libapp/libapp-internal.la
libapp_libapp_internal_la_SOURCES =
nodist_libapp_libapp_internal_la_SOURCES =
libapp_libapp_internal_la_LIBADD = libapp/libbase.la $(EVENT_LIBS)

lib_LTLIBRARIES = libapp/libapp.la
libapp_libapp_la_SOURCES =
libapp_libapp_la_LIBADD = libapp/libapp-internal.la
libapp_libapp_la_LDFLAGS = $(AM_LDFLAGS) -version-info 0:0:0 -Wl,-z,nodelete \
	-Wl,--version-script=libapp/libapp.sym
EXTRA_libapp_libapp_la_DEPENDENCIES = libapp/libapp.sym

# Before a release, or with a new soname, FORCE=yes lets the baseline take any change.
EXTRA_DIST += libapp/libapp.abi tests/abi
.PHONY: check-abi renew-abi
check-abi renew-abi: $(BUILT_SOURCES)
	@$(MAKE) $(AM_MAKEFLAGS) libapp/libapp.la
	@$(srcdir)/tests/abi $(@:-abi=) $(if $(FORCE),force)

include libapp/base/Makefile.inc
include libapp/looper/Makefile.inc
include libapp/binder/Makefile.inc
include libapp/content/Makefile.inc
include libapp/aidl/Makefile.inc
include libapp/amidl/Makefile.inc
include libapp/protocol/Makefile.inc
include libapp/app/Makefile.inc
include libapp/sqlite/Makefile.inc

# Each folder adds its own targets to these lists from its Makefile.inc.

ACLOCAL_AMFLAGS = -I m4

AM_CPPFLAGS = -include config.h -I$(srcdir)/libapp/include -I$(srcdir)/libapp -I$(srcdir) -Igen \
	$(EVENT_CFLAGS) $(SQLITE_CFLAGS) $(SYSTEMD_CFLAGS) $(EXPAT_CFLAGS) $(ELF_CFLAGS) $(INIH_CFLAGS) $(JSON_CFLAGS) \
	$(SECCOMP_CFLAGS) $(CRITERION_CFLAGS)
# libapp's few thread-local variables are read in every call, and fit the room that glibc keeps for dlopen().
AM_CFLAGS = -std=gnu11 -pthread -fvisibility=hidden -fno-semantic-interposition -ftls-model=initial-exec -fstack-protector-strong $(WARNING_CFLAGS)
AM_LDFLAGS = -Wl,--as-needed -Wl,-z,relro -Wl,-z,now

bin_PROGRAMS =
sbin_PROGRAMS =
check_PROGRAMS =
check_LTLIBRARIES =
noinst_LTLIBRARIES =
EXTRA_PROGRAMS =
EXTRA_LTLIBRARIES =
BUILT_SOURCES =
CLEANFILES =
EXTRA_DIST = README.md bootstrap .clang-format .clang-tidy .gitignore .ci/run .ci/cppcheck.h

# The Criterion programs that `make check` runs. Their helpers go into check_PROGRAMS.
test_programs =
.PHONY: chaos check-bench check-systemd test-programs test-support bench-programs fuzz fuzz-long fuzz-programs fuzz-clean

pkgconfigdir = $(libdir)/pkgconfig
pkgconfig_DATA = data/libapp.pc

# A sample: amsd needs no configuration, and nothing is installed outside the prefix.
dist_pkgdata_DATA = data/amsd.conf

# It needs no Criterion, and checks the prefix, whatever DESTDIR is.
EXTRA_DIST += tests/installed tests/cross
installcheck-local:
	@$(srcdir)/tests/installed '$(prefix)' '$(bindir)' '$(sbindir)' '$(pkgconfigdir)' '$(docdir)' \
		'$(abs_builddir)' '$(abs_srcdir)'

# `make deb` builds the packages in deb/, from the tarball. DEB_BUILD_OPTIONS= has them run the tests too.
EXTRA_DIST += data/debian
DEB_BUILD_OPTIONS ?= nocheck terse

.PHONY: deb
deb: dist
	rm -rf deb && $(MKDIR_P) deb
	cp $(distdir).tar.gz deb/$(PACKAGE)_$(VERSION).orig.tar.gz
	tar -C deb -xf $(distdir).tar.gz
	cp -R deb/$(distdir)/data/debian deb/$(distdir)/debian
	cd deb/$(distdir) && env -u MAKEFLAGS -u MAKELEVEL DEB_BUILD_OPTIONS='$(DEB_BUILD_OPTIONS)' dpkg-buildpackage --no-sign \
		$(if $(filter nocheck,$(DEB_BUILD_OPTIONS)),--build-profiles=nocheck)
	rm -rf deb/$(distdir)
	lintian --fail-on error --suppress-tags no-copyright-file deb/*.changes

include libapp/Makefile.inc
include amsd/Makefile.inc
include data/systemd/Makefile.inc
include man/Makefile.inc
include manifests/Makefile.inc
if ENABLE_TESTS
include tests/Makefile.inc
else
dist-hook:
	@echo "This tarball would lack the tests' files: configure without --disable-tests." >&2 && false
endif

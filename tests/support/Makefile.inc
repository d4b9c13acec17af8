# A test that uses testbed.h or child.h:
#
#   test_programs += tests/integration/AREA/AREA.test
#   tests_integration_AREA_AREA_test_SOURCES = ...
#   tests_integration_AREA_AREA_test_LDADD = $(integration_test_libs)
#
# A program that a test spawns, by its path in the build folder:
#
#   check_PROGRAMS += tests/integration/AREA/peer
#   tests_integration_AREA_peer_SOURCES = ...
#   tests_integration_AREA_peer_LDADD = libapp/libapp-internal.la
#
# A package: a folder with a manifest.xml and the source of one library. It is staged as test-packages/FOLDER.
#
#   test_packages += tests/integration/AREA/FOLDER/libNAME.la
#   tests_integration_AREA_FOLDER_libNAME_la_SOURCES = ...
#   tests_integration_AREA_FOLDER_libNAME_la_LDFLAGS = $(package_ldflags)
#   tests_integration_AREA_FOLDER_libNAME_la_LIBADD = libapp/libapp.la
#
# `make test-support` builds the packages, and all else that a testbed needs.

integration_test_libs = tests/support/libsupport.la $(unit_test_libs) $(JSON_LIBS)

# For a program that has allocation.c.
allocation_ldflags = $(AM_LDFLAGS) \
	-Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=reallocarray,--wrap=strdup,--wrap=strndup

check_LTLIBRARIES += tests/support/libsupport.la
tests_support_libsupport_la_SOURCES = \
	tests/support/await.h \
	tests/support/child.c \
	tests/support/child.h \
	tests/support/emulator.h \
	tests/support/proc.c \
	tests/support/proc.h \
	tests/support/testbed.c \
	tests/support/testbed.h
tests_support_libsupport_la_CPPFLAGS = $(AM_CPPFLAGS) -DBUILD_DIR='"$(abs_builddir)"'

check_PROGRAMS += tests/support/keeper
tests_support_keeper_SOURCES = \
	tests/support/keeper.c \
	tests/support/keeper.h \
	tests/support/sweep.c \
	tests/support/sweep.h
tests_support_keeper_LDADD = libapp/libbase.la

test_packages =
check_LTLIBRARIES += $(test_packages)
test_manifests = $(addsuffix manifest.xml,$(dir $(test_packages)))
staged_test_packages = $(test_packages:.la=.staged)
EXTRA_DIST += $(test_manifests)
CLEANFILES += $(staged_test_packages) test-packages/*/*

tests/%.staged: tests/%.la $(test_manifests)
	$(AM_V_GEN)$(call stage_package,test-packages)

test_support = all-am tests/support/keeper $(staged_test_packages)

test-support: $(BUILT_SOURCES)
	@$(MAKE) $(AM_MAKEFLAGS) $(test_support)

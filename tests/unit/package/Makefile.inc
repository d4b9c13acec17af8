test_programs += tests/unit/package/package.test
tests_unit_package_package_test_SOURCES = \
	tests/support/allocation.c \
	tests/support/allocation.h \
	tests/unit/package/access-test.c \
	tests/unit/package/fault-test.c \
	tests/unit/package/fixture.c \
	tests/unit/package/fixture.h \
	tests/unit/package/folder-test.c \
	tests/unit/package/install-test.c \
	tests/unit/package/lookup-test.c \
	tests/unit/package/override-test.c \
	tests/unit/package/preinstall-test.c \
	tests/unit/package/rebuild-test.c \
	tests/unit/package/staging-test.c \
	tests/unit/package/uid-test.c \
	tests/unit/store/disk.c \
	tests/unit/store/disk.h
tests_unit_package_package_test_LDADD = amsd/libamsd.la $(integration_test_libs)
tests_unit_package_package_test_LDFLAGS = $(allocation_ldflags)
EXTRA_tests_unit_package_package_test_DEPENDENCIES = tests/unit/package/libclasses.la

check_LTLIBRARIES += tests/unit/package/libclasses.la
tests_unit_package_libclasses_la_SOURCES = tests/unit/package/classes.c
tests_unit_package_libclasses_la_LDFLAGS = -module -avoid-version -rpath $(abs_builddir)

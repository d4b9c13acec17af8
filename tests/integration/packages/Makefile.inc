test_programs += tests/integration/packages/packages.test
tests_integration_packages_packages_test_SOURCES = \
	tests/integration/packages/enable-test.c \
	tests/integration/packages/grant-test.c \
	tests/integration/packages/install-test.c \
	tests/integration/packages/load-test.c \
	tests/integration/packages/resolve-test.c \
	tests/integration/packages/tenant.c \
	tests/integration/packages/tenant.h
nodist_tests_integration_packages_packages_test_SOURCES = $(echo_generated)
tests_integration_packages_packages_test_CFLAGS = $(AM_CFLAGS)
tests_integration_packages_packages_test_LDADD = $(integration_test_libs)
EXTRA_tests_integration_packages_packages_test_DEPENDENCIES = $(tenant_libraries) tests/integration/packages/libneedy.la

# Two versions of one app. The tests write its manifests.
tenant_libraries = tests/integration/packages/libtenant1.la tests/integration/packages/libtenant2.la
check_LTLIBRARIES += $(tenant_libraries)

tests_integration_packages_libtenant1_la_SOURCES = tests/integration/packages/tenant-app.c
nodist_tests_integration_packages_libtenant1_la_SOURCES = $(echo_generated)
tests_integration_packages_libtenant1_la_CPPFLAGS = $(AM_CPPFLAGS) -DTENANT_VERSION='"v1"'
tests_integration_packages_libtenant1_la_LDFLAGS = $(package_ldflags)
tests_integration_packages_libtenant1_la_LIBADD = libapp/libapp.la

tests_integration_packages_libtenant2_la_SOURCES = tests/integration/packages/tenant-app.c
nodist_tests_integration_packages_libtenant2_la_SOURCES = $(echo_generated)
tests_integration_packages_libtenant2_la_CPPFLAGS = $(AM_CPPFLAGS) -DTENANT_VERSION='"v2"'
tests_integration_packages_libtenant2_la_LDFLAGS = $(package_ldflags)
tests_integration_packages_libtenant2_la_LIBADD = libapp/libapp.la

# A third version, which needs another library. Through LIBADD, libtool would tell the loader where that was built.
check_LTLIBRARIES += tests/integration/packages/libhelper.la tests/integration/packages/libneedy.la
tests_integration_packages_libhelper_la_SOURCES = tests/integration/packages/helper.c
tests_integration_packages_libhelper_la_LDFLAGS = $(package_ldflags)

tests_integration_packages_libneedy_la_SOURCES = tests/integration/packages/tenant-app.c
nodist_tests_integration_packages_libneedy_la_SOURCES = $(echo_generated)
tests_integration_packages_libneedy_la_CPPFLAGS = $(AM_CPPFLAGS) -DTENANT_VERSION='"needy"' -DTENANT_NEEDS_HELPER
tests_integration_packages_libneedy_la_LDFLAGS = $(package_ldflags) -Wl,-rpath,'$$ORIGIN' \
	-Wl,tests/integration/packages/.libs/libhelper.so
tests_integration_packages_libneedy_la_LIBADD = libapp/libapp.la
EXTRA_tests_integration_packages_libneedy_la_DEPENDENCIES = tests/integration/packages/libhelper.la

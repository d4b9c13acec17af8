test_programs += tests/integration/storage/storage.test
tests_integration_storage_storage_test_SOURCES = \
	tests/integration/packages/tenant.c \
	tests/integration/storage/damage-test.c \
	tests/integration/storage/full-test.c \
	tests/integration/storage/gate-call.h \
	tests/integration/storage/gate.c \
	tests/integration/storage/gate.h \
	tests/integration/storage/platter.c \
	tests/integration/storage/platter.h \
	tests/integration/storage/power-test.c \
	tests/integration/storage/slow-test.c \
	tests/unit/store/disk.c
tests_integration_storage_storage_test_LDADD = amsd/libamsd.la $(integration_test_libs)
EXTRA_tests_integration_storage_storage_test_DEPENDENCIES = $(tenant_libraries) tests/integration/storage/libshim.la

check_LTLIBRARIES += tests/integration/storage/libshim.la
tests_integration_storage_libshim_la_SOURCES = tests/integration/storage/shim.c
tests_integration_storage_libshim_la_LDFLAGS = $(package_ldflags)

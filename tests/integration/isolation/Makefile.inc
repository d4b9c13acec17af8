isolation_errands = \
	tests/integration/isolation/resident/errand.c \
	tests/integration/isolation/resident/errand.h \
	tests/integration/isolation/resident/system.c

test_programs += tests/integration/isolation/isolation.test
tests_integration_isolation_isolation_test_SOURCES = \
	tests/integration/isolation/admin-test.c \
	tests/integration/isolation/forgery-test.c \
	tests/integration/isolation/isolated-test.c \
	tests/integration/isolation/link-test.c \
	tests/integration/isolation/refusal-test.c \
	tests/integration/isolation/town.c \
	tests/integration/isolation/town.h \
	tests/integration/isolation/user-test.c
tests_integration_isolation_isolation_test_LDADD = amsd/libmanifest.la $(integration_test_libs)

check_PROGRAMS += tests/integration/isolation/program
tests_integration_isolation_program_SOURCES = $(isolation_errands) tests/integration/isolation/program.c
# Its own flags give it its own objects of the errands, which the package builds through libtool.
tests_integration_isolation_program_CFLAGS = $(AM_CFLAGS)
tests_integration_isolation_program_LDADD = libapp/libapp-internal.la

test_packages += tests/integration/isolation/resident/libresident.la
tests_integration_isolation_resident_libresident_la_SOURCES = \
	$(isolation_errands) \
	tests/integration/isolation/resident/components.c
tests_integration_isolation_resident_libresident_la_LDFLAGS = $(package_ldflags)
tests_integration_isolation_resident_libresident_la_LIBADD = libapp/libapp.la

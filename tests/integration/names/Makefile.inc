test_programs += tests/integration/names/names.test
tests_integration_names_names_test_SOURCES = tests/integration/names/names-test.c
tests_integration_names_names_test_LDADD = $(integration_test_libs)

check_PROGRAMS += tests/integration/names/outsider
tests_integration_names_outsider_SOURCES = \
	tests/integration/names/errand.h \
	tests/integration/names/outsider.c
tests_integration_names_outsider_LDADD = libapp/libapp-internal.la

test_packages += tests/integration/names/claimant/libclaimant.la
tests_integration_names_claimant_libclaimant_la_SOURCES = tests/integration/names/claimant/claimant.c
tests_integration_names_claimant_libclaimant_la_LDFLAGS = $(package_ldflags)
tests_integration_names_claimant_libclaimant_la_LIBADD = libapp/libapp.la

test_packages += tests/integration/names/asker/libasker.la
tests_integration_names_asker_libasker_la_SOURCES = tests/integration/names/claimant/claimant.c
tests_integration_names_asker_libasker_la_LDFLAGS = $(package_ldflags)
tests_integration_names_asker_libasker_la_LIBADD = libapp/libapp.la

test_programs += tests/unit/provider/provider.test
tests_unit_provider_provider_test_SOURCES = \
	tests/unit/provider/cancellation-test.c \
	tests/unit/provider/launch-test.c \
	tests/unit/provider/uri-matcher-test.c
tests_unit_provider_provider_test_LDADD = $(rig_libs)
tests_unit_provider_provider_test_LDFLAGS = $(rig_ldflags)
EXTRA_tests_unit_provider_provider_test_DEPENDENCIES = $(rig_dependencies)

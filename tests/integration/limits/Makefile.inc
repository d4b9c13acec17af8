test_programs += tests/integration/limits/limits.test
tests_integration_limits_limits_test_SOURCES = \
	tests/integration/binder/actor.c \
	tests/integration/binder/cast.c \
	tests/integration/binder/rogue.c \
	tests/integration/limits/descriptor-test.c \
	tests/integration/limits/exhaustion-test.c \
	tests/integration/limits/peer-test.c \
	tests/integration/limits/request-test.c \
	tests/integration/limits/snag.c \
	tests/integration/limits/snag.h \
	tests/integration/limits/victim.c \
	tests/integration/limits/victim.h \
	tests/support/criterion-tsan.c
tests_integration_limits_limits_test_LDADD = $(integration_test_libs)
EXTRA_tests_integration_limits_limits_test_DEPENDENCIES = tests/integration/binder/stage$(EXEEXT)

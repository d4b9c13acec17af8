test_programs += tests/integration/recovery/recovery.test
tests_integration_recovery_recovery_test_SOURCES = \
	tests/integration/recovery/arena.c \
	tests/integration/recovery/arena.h \
	tests/integration/recovery/chaos-test.c \
	tests/integration/recovery/load.c \
	tests/integration/recovery/load.h \
	tests/integration/recovery/once-test.c \
	tests/integration/recovery/receipt-test.c \
	tests/integration/recovery/reexec-test.c
tests_integration_recovery_recovery_test_LDADD = tests/integration/recovery/libledger.la $(integration_test_libs)

check_LTLIBRARIES += tests/integration/recovery/libledger.la
tests_integration_recovery_libledger_la_SOURCES = \
	tests/integration/recovery/chaos/ledger.c \
	tests/integration/recovery/chaos/ledger.h

test_packages += tests/integration/recovery/chaos/libchaos.la
tests_integration_recovery_chaos_libchaos_la_SOURCES = tests/integration/recovery/chaos/components.c
tests_integration_recovery_chaos_libchaos_la_LDFLAGS = $(package_ldflags)
tests_integration_recovery_chaos_libchaos_la_LIBADD = tests/integration/recovery/libledger.la libapp/libapp.la

# The long form of the chaos test: `make chaos KILLS=5000 SEED=7`.
KILLS = 1000
SEED = $$$$
chaos:
	@$(MAKE) $(AM_MAKEFLAGS) test-programs AREAS=recovery
	AMS_CHAOS_KILLS=$(KILLS) AMS_CHAOS_SEED=$(SEED) tests/integration/recovery/recovery.test --filter 'chaos/*'

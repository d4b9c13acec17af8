# The rig, for any test of a manager:
#
#   ..._SOURCES = ...
#   ..._LDADD = $(rig_libs)
#   ..._LDFLAGS = $(rig_ldflags)
#   EXTRA_..._DEPENDENCIES = $(rig_dependencies)
rig_libs = tests/unit/managers/librig.la amsd/libamsd.la $(integration_test_libs)
rig_ldflags = $(AM_LDFLAGS) -Wl,--wrap=caller_current,--wrap=caller_require_owner,--wrap=am_log \
	-Wl,--wrap=am_binder_link_to_death,--wrap=am_death_link_free
rig_dependencies = tests/unit/package/libclasses.la

check_LTLIBRARIES += tests/unit/managers/librig.la
tests_unit_managers_librig_la_SOURCES = \
	tests/unit/managers/fake-app.c \
	tests/unit/managers/fake-app.h \
	tests/unit/managers/fake-client.c \
	tests/unit/managers/fake-client.h \
	tests/unit/managers/fake-clock.c \
	tests/unit/managers/fake-clock.h \
	tests/unit/managers/fake-runtime.c \
	tests/unit/managers/fake-transport.c \
	tests/unit/managers/fake-transport.h \
	tests/unit/managers/rig.c \
	tests/unit/managers/rig.h \
	tests/unit/managers/trace.c \
	tests/unit/managers/trace.h \
	tests/unit/package/fixture.c \
	tests/unit/store/disk.c
# Its own flags give it its own objects of the two files that it shares.
tests_unit_managers_librig_la_CFLAGS = $(AM_CFLAGS)

test_programs += tests/unit/managers/managers.test
tests_unit_managers_managers_test_SOURCES = \
	tests/unit/managers/bind-test.c \
	tests/unit/managers/model-check.c \
	tests/unit/managers/model-test.c \
	tests/unit/managers/model.h \
	tests/unit/managers/priority-test.c \
	tests/unit/managers/process-test.c \
	tests/unit/managers/quota-test.c \
	tests/unit/managers/recovery-test.c \
	tests/unit/managers/restart-test.c \
	tests/unit/managers/why-test.c \
	tests/unit/managers/start-test.c
tests_unit_managers_managers_test_LDADD = $(rig_libs)
tests_unit_managers_managers_test_LDFLAGS = $(rig_ldflags)
EXTRA_tests_unit_managers_managers_test_DEPENDENCIES = $(rig_dependencies)

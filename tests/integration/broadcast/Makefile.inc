agent_sources = \
	tests/integration/broadcast/agent/agent.c \
	tests/integration/broadcast/agent/agent.h

test_programs += tests/integration/broadcast/broadcast.test
tests_integration_broadcast_broadcast_test_SOURCES = \
	$(agent_sources) \
	tests/integration/broadcast/access-test.c \
	tests/integration/broadcast/command-test.c \
	tests/integration/broadcast/delivery-test.c \
	tests/integration/broadcast/flood-test.c \
	tests/integration/broadcast/recovery-test.c \
	tests/integration/broadcast/stage.c \
	tests/integration/broadcast/stage.h \
	tests/integration/broadcast/sticky-test.c \
	tests/integration/broadcast/system-test.c
# Their own flags give the two programs their own objects of the agent, which the package builds through libtool.
tests_integration_broadcast_broadcast_test_CFLAGS = $(AM_CFLAGS)
tests_integration_broadcast_broadcast_test_LDADD = $(integration_test_libs)

check_PROGRAMS += tests/integration/broadcast/program
tests_integration_broadcast_program_SOURCES = $(agent_sources) tests/integration/broadcast/program.c
tests_integration_broadcast_program_CFLAGS = $(AM_CFLAGS)
tests_integration_broadcast_program_LDADD = libapp/libapp-internal.la

test_packages += tests/integration/broadcast/agent/libagent.la
tests_integration_broadcast_agent_libagent_la_SOURCES = $(agent_sources) tests/integration/broadcast/agent/receivers.c
tests_integration_broadcast_agent_libagent_la_LDFLAGS = $(package_ldflags)
tests_integration_broadcast_agent_libagent_la_LIBADD = libapp/libapp.la

test_programs += tests/integration/systemd/systemd.test
tests_integration_systemd_systemd_test_SOURCES = \
	$(subject_sources) \
	tests/integration/systemd/activation-test.c \
	tests/integration/systemd/notify-test.c \
	tests/integration/systemd/own-log-test.c \
	tests/integration/systemd/unit.c \
	tests/integration/systemd/unit.h
tests_integration_systemd_systemd_test_LDADD = $(integration_test_libs)

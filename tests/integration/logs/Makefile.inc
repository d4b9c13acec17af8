test_programs += tests/integration/logs/logs.test
tests_integration_logs_logs_test_SOURCES = \
	$(subject_sources) \
	tests/integration/logs/file-test.c \
	tests/integration/logs/journal-test.c \
	tests/integration/logs/lock-test.c
tests_integration_logs_logs_test_LDADD = $(integration_test_libs)

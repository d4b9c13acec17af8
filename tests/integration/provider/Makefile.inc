test_programs += tests/integration/provider/provider.test
tests_integration_provider_provider_test_SOURCES = \
	tests/integration/provider/access-test.c \
	tests/integration/provider/batch-test.c \
	tests/integration/provider/command-test.c \
	tests/integration/provider/cursor-test.c \
	tests/integration/provider/fault-test.c \
	tests/integration/provider/grant-test.c \
	tests/integration/provider/observer-test.c \
	tests/integration/provider/reference-test.c \
	tests/integration/provider/request-test.c \
	tests/integration/provider/sample.c \
	tests/integration/provider/sample.h \
	tests/integration/provider/sqlite-test.c
tests_integration_provider_provider_test_LDADD = $(integration_test_libs)

check_PROGRAMS += tests/integration/provider/writer
tests_integration_provider_writer_SOURCES = tests/integration/provider/writer.c
tests_integration_provider_writer_LDADD = libapp/libapp-internal.la

test_packages += tests/integration/provider/sample/libsample.la
tests_integration_provider_sample_libsample_la_SOURCES = \
	tests/integration/provider/sample/agent.c \
	tests/integration/provider/sample/plain.c \
	tests/integration/provider/sample/setting.c \
	tests/integration/provider/sample/setting.h \
	tests/integration/provider/sample/store.c
tests_integration_provider_sample_libsample_la_LDFLAGS = $(package_ldflags)
tests_integration_provider_sample_libsample_la_LIBADD = libapp/libapp.la

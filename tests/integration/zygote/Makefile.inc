subject_sources = tests/integration/zygote/subject.c tests/integration/zygote/subject.h

test_programs += tests/integration/zygote/zygote.test
tests_integration_zygote_zygote_test_SOURCES = \
	$(subject_sources) \
	tests/integration/zygote/backtrace-test.c \
	tests/integration/zygote/descendant-test.c \
	tests/integration/zygote/inheritance-test.c \
	tests/integration/zygote/memory-test.c \
	tests/integration/zygote/zygote-test.c
tests_integration_zygote_zygote_test_LDADD = $(integration_test_libs) $(SQLITE_LIBS)

test_packages += tests/integration/zygote/subject/libsubject.la
tests_integration_zygote_subject_libsubject_la_SOURCES = \
	tests/integration/zygote/subject/crash.c \
	tests/integration/zygote/subject/deed.h \
	tests/integration/zygote/subject/print.c \
	tests/integration/zygote/subject/service.c \
	tests/integration/zygote/subject/state.c
nodist_tests_integration_zygote_subject_libsubject_la_SOURCES = $(echo_generated)
tests_integration_zygote_subject_libsubject_la_CFLAGS = $(example_cflags)
tests_integration_zygote_subject_libsubject_la_LDFLAGS = $(package_ldflags)
tests_integration_zygote_subject_libsubject_la_LIBADD = libapp/libapp.la

check_LTLIBRARIES += tests/integration/zygote/libpreload.la
tests_integration_zygote_libpreload_la_SOURCES = tests/integration/zygote/preload.c
tests_integration_zygote_libpreload_la_LDFLAGS = $(package_ldflags)
EXTRA_tests_integration_zygote_zygote_test_DEPENDENCIES = tests/integration/zygote/libpreload.la

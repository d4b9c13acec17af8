test_programs += tests/unit/looper/looper.test
tests_unit_looper_looper_test_SOURCES = \
	tests/support/criterion-tsan.c \
	tests/unit/looper/embed-test.c \
	tests/unit/looper/fixture.c \
	tests/unit/looper/fixture.h \
	tests/unit/looper/handler-test.c \
	tests/unit/looper/looper-test.c \
	tests/unit/looper/thread-test.c \
	tests/unit/looper/watch-test.c
tests_unit_looper_looper_test_LDADD = $(unit_test_libs) $(SYSTEMD_LIBS)

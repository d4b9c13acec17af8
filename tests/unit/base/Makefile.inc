test_programs += tests/unit/base/base.test
tests_unit_base_base_test_SOURCES = \
	tests/unit/base/error-test.c \
	tests/unit/base/payload-test.c \
	tests/unit/base/sized-test.c \
	tests/unit/base/segment-test.c \
	tests/unit/base/text-test.c
tests_unit_base_base_test_LDADD = $(unit_test_libs)

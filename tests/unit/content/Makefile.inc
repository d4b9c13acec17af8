test_programs += tests/unit/content/content.test
tests_unit_content_content_test_SOURCES = \
	tests/support/allocation.c \
	tests/support/allocation.h \
	tests/unit/content/accessor-test.c \
	tests/unit/content/bundle-test.c \
	tests/unit/content/cursor-test.c \
	tests/unit/content/cursor-window-test.c \
	tests/unit/content/intent-test.c \
	tests/unit/content/memory-test.c \
	tests/unit/content/samples.c \
	tests/unit/content/samples.h \
	tests/unit/content/uri-test.c
tests_unit_content_content_test_LDADD = $(unit_test_libs)
tests_unit_content_content_test_LDFLAGS = $(allocation_ldflags)

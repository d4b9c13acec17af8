test_programs += tests/unit/store/store.test
tests_unit_store_store_test_SOURCES = \
	tests/unit/store/disk.c \
	tests/unit/store/disk.h \
	tests/unit/store/fold-test.c \
	tests/unit/store/schema-test.c \
	tests/unit/store/store-test.c
tests_unit_store_store_test_LDADD = amsd/libamsd.la $(integration_test_libs)
tests_unit_store_store_test_CPPFLAGS = $(AM_CPPFLAGS) -DSOURCE_DIR='"$(abs_srcdir)"'

EXTRA_DIST += tests/unit/store/frozen

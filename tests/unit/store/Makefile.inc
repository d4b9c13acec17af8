test_programs += tests/unit/store/store.test
tests_unit_store_store_test_SOURCES = \
	tests/unit/store/disk.c \
	tests/unit/store/disk.h \
	tests/unit/store/store-test.c
tests_unit_store_store_test_LDADD = amsd/libamsd.la $(unit_test_libs)

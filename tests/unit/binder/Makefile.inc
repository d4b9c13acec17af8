test_programs += tests/unit/binder/binder.test
tests_unit_binder_binder_test_SOURCES = \
	tests/support/criterion-tsan.c \
	tests/unit/binder/blob-test.c \
	tests/unit/binder/local-test.c \
	tests/unit/binder/parcel-test.c \
	tests/unit/binder/spool-test.c
tests_unit_binder_binder_test_LDADD = $(unit_test_libs)

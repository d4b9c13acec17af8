test_programs += tests/unit/manifest/manifest.test
tests_unit_manifest_manifest_test_SOURCES = \
	tests/unit/manifest/check-test.c \
	tests/unit/manifest/encoding-test.c \
	tests/unit/manifest/meaning-test.c \
	tests/unit/manifest/mistake-test.c \
	tests/unit/manifest/reading.c \
	tests/unit/manifest/reading.h \
	tests/unit/store/disk.c \
	tests/unit/store/disk.h
tests_unit_manifest_manifest_test_CPPFLAGS = $(AM_CPPFLAGS) -DSOURCE_DIR='"$(abs_srcdir)"'
tests_unit_manifest_manifest_test_LDADD = amsd/libmanifest.la $(integration_test_libs)

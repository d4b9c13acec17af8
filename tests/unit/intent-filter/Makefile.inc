test_programs += tests/unit/intent-filter/intent-filter.test
tests_unit_intent_filter_intent_filter_test_SOURCES = \
	tests/unit/intent-filter/cases-test.c \
	tests/unit/intent-filter/index-test.c \
	tests/unit/intent-filter/intent-filter-test.c \
	tests/unit/intent-filter/rules-test.c \
	tests/unit/intent-filter/sample.c \
	tests/unit/intent-filter/sample.h
tests_unit_intent_filter_intent_filter_test_CPPFLAGS = $(AM_CPPFLAGS) -DSOURCE_DIR='"$(abs_srcdir)"'
tests_unit_intent_filter_intent_filter_test_LDADD = amsd/libmanifest.la $(unit_test_libs) $(JSON_LIBS)
EXTRA_DIST += tests/unit/intent-filter/cases.jsonl

test_programs += tests/integration/tools/tools.test
tests_integration_tools_tools_test_SOURCES = \
	tests/integration/tools/comfort-test.c \
	tests/integration/tools/graph-test.c \
	tests/integration/tools/new-test.c \
	tests/integration/tools/workshop.c \
	tests/integration/tools/workshop.h
tests_integration_tools_tools_test_CPPFLAGS = $(AM_CPPFLAGS) -DSOURCE_DIR='"$(abs_srcdir)"'
tests_integration_tools_tools_test_LDADD = $(integration_test_libs)

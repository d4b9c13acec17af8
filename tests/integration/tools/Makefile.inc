test_programs += tests/integration/tools/tools.test
tests_integration_tools_tools_test_SOURCES = \
	tests/integration/tools/comfort-test.c \
	tests/integration/tools/debug-test.c \
	tests/integration/tools/graph-test.c \
	tests/integration/tools/new-test.c \
	tests/integration/tools/top-test.c \
	tests/integration/tools/trace-test.c \
	tests/integration/tools/workshop.c \
	tests/integration/tools/workshop.h
tests_integration_tools_tools_test_CPPFLAGS = $(AM_CPPFLAGS) -DSOURCE_DIR='"$(abs_srcdir)"'
tests_integration_tools_tools_test_LDADD = $(integration_test_libs)

test_packages += tests/integration/tools/patient/libpatient.la
tests_integration_tools_patient_libpatient_la_SOURCES = tests/integration/tools/patient/patient.c
tests_integration_tools_patient_libpatient_la_LDFLAGS = $(package_ldflags)
tests_integration_tools_patient_libpatient_la_LIBADD = libapp/libapp.la

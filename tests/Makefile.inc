check_PROGRAMS += $(test_programs)

unit_test_libs = libapp/libapp-internal.la $(CRITERION_LIBS)

include tests/unit/base/Makefile.inc

check_PROGRAMS += $(test_programs)

EXTRA_DIST += tests/run
CLEANFILES += tests/programs

# Builds all that the tests need, and lists the programs for tests/run.
.PHONY: test-programs
test-programs: test-support $(check_PROGRAMS)
	@printf '%s\n' $(test_programs) >tests/programs

check-local: test-programs
	@$(srcdir)/tests/run

unit_test_libs = libapp/libapp-internal.la $(CRITERION_LIBS)

include tests/support/Makefile.inc
include tests/unit/base/Makefile.inc

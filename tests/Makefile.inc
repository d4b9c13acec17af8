check_PROGRAMS += $(test_programs)

EXTRA_DIST += tests/layers tests/run tests/cplusplus.cc
CLEANFILES += tests/programs

# `make test-programs` builds all that the tests need, and lists the programs for tests/run. AREAS="binder looper"
# narrows that to the programs in the folders of those names.
in_areas = $(if $(AREAS),$(filter $(foreach area,$(AREAS),tests/unit/$(area)/% tests/integration/$(area)/%),$(1)),$(1))

test-programs: $(BUILT_SOURCES)
	@$(MAKE) $(AM_MAKEFLAGS) $(test_support) $(call in_areas,$(check_PROGRAMS))
	@printf '%s\n' $(call in_areas,$(test_programs)) >tests/programs

check-local: $(test_support) check-manuals check-bench
	@$(srcdir)/tests/run $(test_programs)

# Every row runs and checks its replies. No figure can fail it, and dbus-broker takes part only if it is installed.
check-bench: all-am $(bench_programs) $(bench_package:.la=.staged)
	@output=$$(tests/bench/bench --smoke 2>&1) && echo "ok   every row of the benchmark runs" || \
		{ echo "$$output" && exit 1; }

unit_test_libs = libapp/libapp-internal.la $(CRITERION_LIBS)

include tests/support/Makefile.inc
include tests/fuzz/Makefile.inc
include tests/unit/base/Makefile.inc
include tests/unit/looper/Makefile.inc
include tests/unit/content/Makefile.inc
include tests/unit/intent-filter/Makefile.inc
include tests/unit/manifest/Makefile.inc
include tests/unit/store/Makefile.inc
include tests/unit/package/Makefile.inc
include tests/unit/config/Makefile.inc
include tests/unit/managers/Makefile.inc
include tests/unit/binder/Makefile.inc
include tests/integration/binder/Makefile.inc
include tests/integration/limits/Makefile.inc
include tests/integration/apps/Makefile.inc
include tests/integration/lifecycle/Makefile.inc
include tests/integration/names/Makefile.inc
include tests/integration/packages/Makefile.inc
include tests/integration/storage/Makefile.inc
include tests/bench/Makefile.inc
include tests/integration/aidl/Makefile.inc
include tests/unit/amidl/Makefile.inc
include tests/integration/zygote/Makefile.inc
include tests/integration/logs/Makefile.inc
include tests/integration/isolation/Makefile.inc
include tests/integration/broadcast/Makefile.inc
include tests/unit/broadcast/Makefile.inc
include tests/integration/provider/Makefile.inc
include tests/unit/provider/Makefile.inc
include tests/integration/recovery/Makefile.inc
include tests/integration/activities/Makefile.inc
include tests/integration/tools/Makefile.inc
include tests/integration/systemd/Makefile.inc
include tests/systemd/Makefile.inc

# The benchmark. `make bench-programs` builds it and all that it runs. `make test-programs` does not.

bench_programs = tests/bench/bench tests/bench/bus-peer tests/bench/exec-peer tests/bench/fork-peer
bench_package = tests/bench/bench-package/libbench.la
EXTRA_PROGRAMS += $(bench_programs)
EXTRA_LTLIBRARIES += $(bench_package)
CLEANFILES += $(bench_programs) $(bench_package) $(bench_package:.la=.staged)
EXTRA_DIST += \
	tests/bench/activation \
	tests/bench/bench-package/bench/IBench.aidl \
	tests/bench/bench-package/manifest.xml \
	tests/systemd-root

bench-programs: $(BUILT_SOURCES)
	@$(MAKE) $(AM_MAKEFLAGS) all-am $(bench_programs) $(bench_package:.la=.staged)

$(bench_package:.la=.staged): tests/bench/bench-package/manifest.xml

bench_generated = gen/bench/IBench.c gen/bench/IBench.h
BUILT_SOURCES += $(bench_generated)

gen/bench/%.c gen/bench/%.h: tests/bench/bench-package/bench/%.aidl $(AMIDL)
	$(amidl_generate)

tests_bench_bench_SOURCES = \
	amsd/amctl/number.c \
	tests/bench/activation.c \
	tests/bench/activation.h \
	tests/bench/agent.c \
	tests/bench/agent.h \
	tests/bench/bench.h \
	tests/bench/broker.c \
	tests/bench/broker.h \
	tests/bench/bus-service.c \
	tests/bench/bus-service.h \
	tests/bench/contest.c \
	tests/bench/contest.h \
	tests/bench/findings.c \
	tests/bench/findings.h \
	tests/bench/histogram.c \
	tests/bench/histogram.h \
	tests/bench/link-amsd.c \
	tests/bench/link-bus.c \
	tests/bench/link-futex.c \
	tests/bench/link-socket.c \
	tests/bench/link.c \
	tests/bench/link.h \
	tests/bench/machine.c \
	tests/bench/machine.h \
	tests/bench/main.c \
	tests/bench/profiler.c \
	tests/bench/profiler.h \
	tests/bench/report-json.c \
	tests/bench/report-text.c \
	tests/bench/report.h \
	tests/bench/rig.c \
	tests/bench/rig.h \
	tests/bench/row-broadcast.c \
	tests/bench/row-call.c \
	tests/bench/row-cold.c \
	tests/bench/row-crowd.c \
	tests/bench/row-idle.c \
	tests/bench/row-oneway.c \
	tests/bench/row-provider.c \
	tests/bench/row-restart.c \
	tests/bench/row-scale.c \
	tests/bench/runner.c \
	tests/bench/runner.h \
	tests/bench/spawn.c \
	tests/bench/spawn.h \
	tests/bench/step.h \
	tests/bench/usage.c \
	tests/bench/usage.h \
	tests/bench/work.h \
	tests/support/sweep.c
nodist_tests_bench_bench_SOURCES = $(bench_generated)
tests_bench_bench_CPPFLAGS = $(AM_CPPFLAGS) -DBUILD_DIR='"$(abs_builddir)"' -DSOURCE_DIR='"$(abs_srcdir)"' \
	-DLIBSYSTEMD_VERSION='"$(shell $(PKG_CONFIG) --modversion libsystemd)"'
tests_bench_bench_LDADD = libapp/libapp-internal.la $(JSON_LIBS) $(SQLITE_LIBS) $(SYSTEMD_LIBS) -lm

tests_bench_bus_peer_SOURCES = tests/bench/bus-peer.c tests/bench/bus-service.c
tests_bench_bus_peer_LDADD = $(SYSTEMD_LIBS)

# Past libtool, which would put a script in the program's place.
tests_bench_exec_peer_SOURCES = tests/bench/exec-peer.c
tests_bench_exec_peer_LDFLAGS = $(AM_LDFLAGS) -Wl,--push-state,--no-as-needed,libapp/.libs/libapp.so,--pop-state
tests_bench_exec_peer_DEPENDENCIES = libapp/libapp.la

tests_bench_fork_peer_SOURCES = tests/bench/fork-peer.c
tests_bench_fork_peer_LDFLAGS = $(tests_bench_exec_peer_LDFLAGS)
tests_bench_fork_peer_DEPENDENCIES = libapp/libapp.la

# Linked as the examples are. It is copied 11,000 times, so it goes without debug information.
tests_bench_bench_package_libbench_la_SOURCES = tests/bench/bench-package/service.c
nodist_tests_bench_bench_package_libbench_la_SOURCES = $(bench_generated)
tests_bench_bench_package_libbench_la_LDFLAGS = $(example_ldflags) -Wl,--strip-debug
tests_bench_bench_package_libbench_la_DEPENDENCIES = libapp/libapp.la

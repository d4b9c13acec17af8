test_programs += tests/integration/apps/apps.test
tests_integration_apps_apps_test_SOURCES = \
	tests/integration/apps/amctl-test.c \
	tests/integration/apps/content-test.c \
	tests/integration/apps/daemon-test.c \
	tests/integration/apps/examples-test.c \
	tests/integration/apps/expect.h \
	tests/integration/apps/failure-test.c \
	tests/integration/apps/intent-test.c \
	tests/integration/apps/path-test.c \
	tests/integration/apps/probe.c \
	tests/integration/apps/probe.h \
	tests/integration/apps/usage-test.c \
	tests/integration/apps/waiters.c \
	tests/integration/apps/waiters.h
nodist_tests_integration_apps_apps_test_SOURCES = $(probe_generated)
# Its own flags give it its own object of the generated code, which the package builds through libtool.
tests_integration_apps_apps_test_CFLAGS = $(AM_CFLAGS)
tests_integration_apps_apps_test_LDADD = $(integration_test_libs)

probe_generated = gen/org/test/IProbe.c gen/org/test/IProbe.h
BUILT_SOURCES += $(probe_generated)
EXTRA_DIST += tests/integration/apps/probe/org/test/IProbe.aidl

gen/org/test/%.c gen/org/test/%.h: tests/integration/apps/probe/org/test/%.aidl $(AMIDL)
	$(amidl_generate)

test_packages += tests/integration/apps/probe/libprobe.la
tests_integration_apps_probe_libprobe_la_SOURCES = \
	tests/integration/apps/probe/components.c \
	tests/integration/apps/probe/point.c \
	tests/integration/apps/probe/point.h
nodist_tests_integration_apps_probe_libprobe_la_SOURCES = $(probe_generated)
tests_integration_apps_probe_libprobe_la_LDFLAGS = $(package_ldflags)
tests_integration_apps_probe_libprobe_la_LIBADD = libapp/libapp.la

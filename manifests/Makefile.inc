# How a package's library is linked. libtool builds a shared object only when it is told where one would be installed.
package_ldflags = $(AM_LDFLAGS) -module -avoid-version -rpath /nowhere

# $(call stage_package,DIR) is the recipe that makes DIR/FOLDER, ready for `amctl install`, from FOLDER/libNAME.la.
stage_package = staged=$(1)/$(notdir $(<D)) && rm -rf $$staged && $(MKDIR_P) $$staged && \
	$(INSTALL_DATA) $(srcdir)/$(<D)/manifest.xml $(<D)/.libs/$(<F:.la=.so) $$staged && touch $@

# ---- The examples ----

EXTRA_DIST += manifests/demo

examples = \
	manifests/org.example.echo/libecho.la \
	manifests/org.example.job/libjob.la \
	manifests/org.example.kiosk/libkiosk.la \
	manifests/org.example.monitor/libmonitor.la \
	manifests/org.example.notes/libnotes.la
example_manifests = $(addsuffix manifest.xml,$(dir $(examples)))
example_names = $(notdir $(patsubst %/,%,$(dir $(examples))))

noinst_LTLIBRARIES += $(examples)
noinst_DATA = $(examples:.la=.staged)
EXTRA_DIST += $(example_manifests)
CLEANFILES += $(noinst_DATA) examples/*/*

# A callback that has no use for an argument still names it, and an example reads better without casts to void.
example_cflags = $(AM_CFLAGS) -Wno-unused-parameter
# libapp is named past libtool, which would record the build folder as the place to find it. The zygote has it loaded.
example_ldflags = $(package_ldflags) -Wl,-z,defs -Wl,libapp/.libs/libapp.so

manifests/%.staged: manifests/%.la $(example_manifests)
	$(AM_V_GEN)$(call stage_package,examples)

echo_generated = gen/org/example/IEcho.c gen/org/example/IEcho.h
BUILT_SOURCES += $(echo_generated)
EXTRA_DIST += manifests/org.example.echo/org/example/IEcho.aidl

gen/org/example/%.c gen/org/example/%.h: manifests/org.example.echo/org/example/%.aidl $(AMIDL)
	$(amidl_generate)

manifests_org_example_echo_libecho_la_SOURCES = manifests/org.example.echo/echo.c
nodist_manifests_org_example_echo_libecho_la_SOURCES = $(echo_generated)
manifests_org_example_echo_libecho_la_CFLAGS = $(example_cflags)
manifests_org_example_echo_libecho_la_LDFLAGS = $(example_ldflags)
manifests_org_example_echo_libecho_la_DEPENDENCIES = libapp/libapp.la

manifests_org_example_job_libjob_la_SOURCES = manifests/org.example.job/job.c
manifests_org_example_job_libjob_la_CFLAGS = $(example_cflags)
manifests_org_example_job_libjob_la_LDFLAGS = $(example_ldflags)
manifests_org_example_job_libjob_la_DEPENDENCIES = libapp/libapp.la

manifests_org_example_kiosk_libkiosk_la_SOURCES = \
	manifests/org.example.kiosk/home.c \
	manifests/org.example.kiosk/pick.c
manifests_org_example_kiosk_libkiosk_la_CFLAGS = $(example_cflags)
manifests_org_example_kiosk_libkiosk_la_LDFLAGS = $(example_ldflags)
manifests_org_example_kiosk_libkiosk_la_DEPENDENCIES = libapp/libapp.la

manifests_org_example_monitor_libmonitor_la_SOURCES = manifests/org.example.monitor/monitor.c
nodist_manifests_org_example_monitor_libmonitor_la_SOURCES = $(echo_generated)
manifests_org_example_monitor_libmonitor_la_CFLAGS = $(example_cflags)
manifests_org_example_monitor_libmonitor_la_LDFLAGS = $(example_ldflags)
manifests_org_example_monitor_libmonitor_la_DEPENDENCIES = libapp/libapp.la

manifests_org_example_notes_libnotes_la_SOURCES = \
	manifests/org.example.notes/provider.c \
	manifests/org.example.notes/receiver.c
manifests_org_example_notes_libnotes_la_CFLAGS = $(example_cflags)
manifests_org_example_notes_libnotes_la_LDFLAGS = $(example_ldflags)
manifests_org_example_notes_libnotes_la_DEPENDENCIES = libapp/libapp.la

# Not $(libdir), which may name an architecture: the documented place is the same on every machine.
examplesdir = $(prefix)/lib/amsd/examples

install-data-local: $(noinst_DATA)
	for name in $(example_names); do \
		$(MKDIR_P) "$(DESTDIR)$(examplesdir)/$$name" && \
		$(INSTALL_DATA) examples/$$name/* "$(DESTDIR)$(examplesdir)/$$name" || exit 1; \
	done

uninstall-local:
	for name in $(example_names); do rm -rf "$(DESTDIR)$(examplesdir)/$$name"; done

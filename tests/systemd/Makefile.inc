EXTRA_DIST += tests/systemd/run tests/systemd/checks tests/systemd/probe/manifest.xml tests/systemd/probe/probe.c

# Only for root.
check-systemd: deb
	AMS_BUILD_DIR='$(abs_builddir)' $(srcdir)/tests/systemd/run deb/amsd_*.deb deb/libapp0_*.deb deb/libapp-dev_*.deb

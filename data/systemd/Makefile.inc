# Under the prefix, where systemd looks for /usr and /usr/local. A distribution names its own folders to `make install`.
systemdsystemunitdir = $(prefix)/lib/systemd/system
systemduserunitdir = $(prefix)/lib/systemd/user
sysusersdir = $(prefix)/lib/sysusers.d
tmpfilesdir = $(prefix)/lib/tmpfiles.d

dist_systemdsystemunit_DATA = data/systemd/system/amsd.socket data/systemd/system/amsd-sweep.service
dist_systemduserunit_DATA = data/systemd/user/amsd.socket data/systemd/user/amsd-sweep.service
dist_sysusers_DATA = data/systemd/sysusers/amsd.conf
dist_tmpfiles_DATA = data/systemd/tmpfiles/amsd.conf
systemdsystemunit_DATA = data/systemd/system/amsd.service
systemduserunit_DATA = data/systemd/user/amsd.service

generated_units = $(systemdsystemunit_DATA) $(systemduserunit_DATA)
EXTRA_DIST += data/systemd/system/amsd.service.in data/systemd/user/amsd.service.in
CLEANFILES += $(generated_units)

$(generated_units): %: %.in Makefile
	$(AM_V_GEN)$(MKDIR_P) $(@D) && sed -e 's|@sbindir[@]|$(sbindir)|' -e 's|@bindir[@]|$(bindir)|' $< >$@

# systemd-analyze wants the programs to be there, and only warns of a setting that it does not know.
.PHONY: check-units
check-units: bin/amsd$(EXEEXT) bin/amctl$(EXEEXT)
	@scratch=$$(mktemp -d) && trap 'rm -rf "$$scratch"' EXIT && for scope in system user; do \
		from='$(srcdir)'/data/systemd/$$scope && mkdir "$$scratch/$$scope" && \
		cp "$$from"/*.socket "$$from"/*.service "$$scratch/$$scope" && \
		sed 's|@s\?bindir[@]|$(abs_builddir)/bin|' "$$from/amsd.service.in" >"$$scratch/$$scope/amsd.service" && \
		output=$$(XDG_RUNTIME_DIR=$$scratch systemd-analyze --$$scope --man=no verify "$$scratch/$$scope"/* 2>&1) && \
		test -z "$$output" || { echo "$$output" && exit 1; }; \
	done

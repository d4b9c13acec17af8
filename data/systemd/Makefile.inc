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

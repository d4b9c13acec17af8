man_MANS = man/amctl.1

EXTRA_DIST += $(man_MANS:=.md) man/README.md man/page.awk man/include.awk man/check
CLEANFILES += $(man_MANS)

$(man_MANS): man/%: man/%.md man/page.awk man/include.awk data/amsd.conf $(libappinclude_HEADERS)
	$(AM_V_GEN)$(MKDIR_P) man && \
	$(AWK) -v version='$(PACKAGE_STRING)' -v date="$$(date -u -d "@$${SOURCE_DATE_EPOCH:-$$(date -r $< +%s)}" +%F)" \
		-f $(srcdir)/man/page.awk -f $(srcdir)/man/include.awk $< >$@.new && mv $@.new $@

.PHONY: manuals check-manuals
manuals: $(man_MANS)

check-manuals: all
	@$(srcdir)/man/check

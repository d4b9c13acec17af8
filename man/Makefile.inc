api_manuals = man/libapp-activity.3 man/libapp-aidl.3 man/libapp-application.3 man/libapp-binder.3 \
	man/libapp-broadcast.3 man/libapp-bundle.3 man/libapp-content.3 man/libapp-intent.3 man/libapp-looper.3 \
	man/libapp-provider.3 man/libapp-service.3 man/libapp.3
man_MANS = man/amctl.1 man/amidl.1 man/amsd-manifest.5 man/amsd.conf.5 man/amsd.8 $(api_manuals)

# The manuals refer to these.
dist_doc_DATA = docs/architecture.md docs/coming-from.md docs/first-app.md docs/formats.md docs/guarantees.md \
	docs/performance.md docs/testing.md

EXTRA_DIST += $(man_MANS:=.md) man/README.md man/page.awk man/include.awk man/check
CLEANFILES += $(man_MANS)

$(man_MANS): man/%: man/%.md man/page.awk man/include.awk data/amsd.conf $(libappinclude_HEADERS)
	$(AM_V_GEN)$(MKDIR_P) man && \
	$(AWK) -v version='$(PACKAGE_STRING)' -v date="$$(date -u -d "@$${SOURCE_DATE_EPOCH:-$$(date -r $< +%s)}" +%F)" \
		-f $(srcdir)/man/page.awk -f $(srcdir)/man/include.awk $< >$@.new && mv $@.new $@

# Each function has a page of one line, which leads to its topic's. This prints "PAGE FUNCTION" for each.
list_functions = $(AWK) '$$2 == "defines" { print substr(FILENAME, 5), $$3 }' $(api_manuals)

install-data-local: install-function-pages
install-function-pages: $(api_manuals)
	$(MKDIR_P) '$(DESTDIR)$(man3dir)'
	@umask 022 && $(list_functions) | while read -r page name; do \
		echo ".so man3/$$page" >'$(DESTDIR)$(man3dir)'/$$name.3 || exit; done

uninstall-local: uninstall-function-pages
uninstall-function-pages: $(api_manuals)
	@test ! -d '$(DESTDIR)$(man3dir)' || \
		$(list_functions) | sed 's/.* //; s/$$/.3/' | (cd '$(DESTDIR)$(man3dir)' && xargs rm -f)

.PHONY: manuals check-manuals install-function-pages uninstall-function-pages
manuals: $(man_MANS)

check-manuals: all
	@$(srcdir)/man/check

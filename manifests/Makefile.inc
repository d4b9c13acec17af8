# How a package's library is linked. libtool builds a shared object only when it is told where one would be installed.
package_ldflags = $(AM_LDFLAGS) -module -avoid-version -rpath /nowhere

# $(call stage_package,DIR) is the recipe that makes DIR/FOLDER, ready for `amctl install`, from FOLDER/libNAME.la.
stage_package = staged=$(1)/$(notdir $(<D)) && rm -rf $$staged && $(MKDIR_P) $$staged && \
	$(INSTALL_DATA) $(srcdir)/$(<D)/manifest.xml $(<D)/.libs/$(<F:.la=.so) $$staged && touch $@

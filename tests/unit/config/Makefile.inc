test_programs += tests/unit/config/config.test
tests_unit_config_config_test_SOURCES = tests/unit/config/config-test.c
tests_unit_config_config_test_CPPFLAGS = $(AM_CPPFLAGS) -DSAMPLE_CONFIG='"$(abs_srcdir)/data/amsd.conf"'
tests_unit_config_config_test_LDADD = amsd/libamsd.la $(unit_test_libs)

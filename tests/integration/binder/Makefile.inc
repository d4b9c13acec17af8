test_programs += tests/integration/binder/binder.test
tests_integration_binder_binder_test_SOURCES = \
	tests/integration/binder/actor.c \
	tests/integration/binder/actor.h \
	tests/integration/binder/call-test.c \
	tests/integration/binder/cast.c \
	tests/integration/binder/cast.h \
	tests/integration/binder/death-test.c \
	tests/integration/binder/hosted-test.c \
	tests/integration/binder/hub-test.c \
	tests/integration/binder/juggling-test.c \
	tests/integration/binder/oneway-test.c \
	tests/integration/binder/reference-test.c \
	tests/integration/binder/rogue-test.c \
	tests/integration/binder/rogue.c \
	tests/integration/binder/rogue.h \
	tests/integration/binder/waiting-test.c \
	tests/support/criterion-tsan.c
tests_integration_binder_binder_test_LDADD = $(integration_test_libs)

check_PROGRAMS += tests/integration/binder/stage
tests_integration_binder_stage_SOURCES = \
	tests/integration/binder/actor.c \
	tests/integration/binder/stage.c
tests_integration_binder_stage_LDADD = libapp/libapp-internal.la

check_PROGRAMS += tests/integration/binder/chatter
tests_integration_binder_chatter_SOURCES = tests/integration/binder/chatter.c
tests_integration_binder_chatter_LDADD = libapp/libapp-internal.la

check_PROGRAMS += tests/integration/binder/juggler
tests_integration_binder_juggler_SOURCES = \
	tests/integration/binder/actor.c \
	tests/integration/binder/juggler.c \
	tests/integration/binder/juggler.h
tests_integration_binder_juggler_LDADD = libapp/libapp-internal.la

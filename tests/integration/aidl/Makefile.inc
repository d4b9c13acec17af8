aidltest_generated = \
	gen/aidltest/Color.c \
	gen/aidltest/Defaults.c \
	gen/aidltest/Everything.c \
	gen/aidltest/IAwkward.c \
	gen/aidltest/IById.c \
	gen/aidltest/IByPosition.c \
	gen/aidltest/IMirror.c \
	gen/aidltest/Pair.c \
	gen/aidltest/Point.c \
	gen/aidltest/Shape.c \
	gen/aidltest/Size.c \
	gen/aidltest/Stamp.c \
	gen/aidltest/left/State.c \
	gen/aidltest/right/State.c
EXTRA_DIST += tests/integration/aidl/aidltest tests/integration/aidl/old tests/integration/aidl/new

gen/aidltest/%.c gen/aidltest/%.h: tests/integration/aidl/aidltest/%.aidl $(AMIDL)
	$(amidl_generate)

# Two versions of one interface, each in a folder of its own.
gen/%/versions/IStore.c gen/%/versions/IStore.h: amidl_output = $(dir $(@D))
gen/%/versions/IStore.c gen/%/versions/IStore.h: tests/integration/aidl/%/versions/IStore.aidl $(AMIDL)
	$(amidl_generate)

check_LTLIBRARIES += tests/integration/aidl/libaidltest.la
tests_integration_aidl_libaidltest_la_SOURCES = \
	tests/integration/aidl/mirror.c \
	tests/integration/aidl/mirror.h \
	tests/integration/aidl/sample.c \
	tests/integration/aidl/sample.h \
	tests/integration/aidl/stamp.c \
	tests/integration/aidl/stamp.h
nodist_tests_integration_aidl_libaidltest_la_SOURCES = $(aidltest_generated)
$(tests_integration_aidl_libaidltest_la_OBJECTS): $(aidltest_generated)

check_PROGRAMS += tests/integration/aidl/peer
tests_integration_aidl_peer_SOURCES = tests/integration/aidl/peer.c
nodist_tests_integration_aidl_peer_SOURCES = gen/new/versions/IStore.c
tests_integration_aidl_peer_CPPFLAGS = $(AM_CPPFLAGS) -Igen/new
tests_integration_aidl_peer_LDADD = tests/integration/aidl/libaidltest.la libapp/libapp-internal.la
$(tests_integration_aidl_peer_OBJECTS): $(aidltest_generated) gen/new/versions/IStore.c

test_programs += tests/integration/aidl/aidl.test
tests_integration_aidl_aidl_test_SOURCES = \
	tests/integration/aidl/code-test.c \
	tests/integration/aidl/command-test.c \
	tests/integration/aidl/remote-test.c
nodist_tests_integration_aidl_aidl_test_SOURCES = gen/old/versions/IStore.c
tests_integration_aidl_aidl_test_CPPFLAGS = $(AM_CPPFLAGS) -Igen/old \
	-DTEST_CC='"$(CC)"' -DTEST_HEADERS='"$(abs_srcdir)/libapp/include"' \
	-DTEST_AIDL_FOLDER='"$(abs_srcdir)/tests/integration/aidl/aidltest"'
tests_integration_aidl_aidl_test_LDADD = tests/integration/aidl/libaidltest.la libapp/libamidl.la $(integration_test_libs)
$(tests_integration_aidl_aidl_test_OBJECTS): $(aidltest_generated) gen/old/versions/IStore.c

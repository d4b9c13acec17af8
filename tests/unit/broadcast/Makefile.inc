test_programs += tests/unit/broadcast/broadcast.test
tests_unit_broadcast_broadcast_test_SOURCES = \
	tests/unit/broadcast/ear.c \
	tests/unit/broadcast/ear.h \
	tests/unit/broadcast/limit-test.c \
	tests/unit/broadcast/model-test.c \
	tests/unit/broadcast/order-test.c \
	tests/unit/broadcast/store-test.c \
	tests/unit/broadcast/timing-test.c
tests_unit_broadcast_broadcast_test_LDADD = $(rig_libs)
tests_unit_broadcast_broadcast_test_LDFLAGS = $(rig_ldflags)
EXTRA_tests_unit_broadcast_broadcast_test_DEPENDENCIES = $(rig_dependencies)

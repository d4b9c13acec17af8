test_programs += tests/unit/amidl/amidl.test
tests_unit_amidl_amidl_test_SOURCES = \
	amsd/amctl/call-invoke.c \
	amsd/amctl/call-schema.c \
	amsd/amctl/call-value.c \
	amsd/amctl/number.c \
	amsd/amctl/output.c \
	amsd/amctl/fields.c \
	amsd/amctl/json.c \
	amsd/amctl/value-json.c \
	tests/support/allocation.c \
	tests/support/allocation.h \
	tests/unit/amidl/call-invoke-test.c \
	tests/unit/amidl/call-test.c \
	tests/unit/amidl/compiler-test.c \
	tests/unit/amidl/memory-test.c \
	tests/unit/amidl/value-test.c
tests_unit_amidl_amidl_test_LDFLAGS = $(allocation_ldflags)
tests_unit_amidl_amidl_test_LDADD = tests/integration/aidl/libaidltest.la libapp/libamidl.la $(unit_test_libs) $(JSON_LIBS)
$(filter tests/%,$(tests_unit_amidl_amidl_test_OBJECTS)): $(aidltest_generated)

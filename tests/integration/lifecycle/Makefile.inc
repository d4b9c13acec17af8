test_programs += tests/integration/lifecycle/lifecycle.test
tests_integration_lifecycle_lifecycle_test_SOURCES = \
	tests/integration/lifecycle/bind-test.c \
	tests/integration/lifecycle/diary.c \
	tests/integration/lifecycle/diary.h \
	tests/integration/lifecycle/operator-test.c \
	tests/integration/lifecycle/process-test.c \
	tests/integration/lifecycle/start-test.c
tests_integration_lifecycle_lifecycle_test_LDADD = $(integration_test_libs)

test_packages += tests/integration/lifecycle/life/liblife.la
tests_integration_lifecycle_life_liblife_la_SOURCES = \
	tests/integration/lifecycle/life/life.c \
	tests/integration/lifecycle/life/life.h
tests_integration_lifecycle_life_liblife_la_LDFLAGS = $(package_ldflags)
tests_integration_lifecycle_life_liblife_la_LIBADD = libapp/libapp.la

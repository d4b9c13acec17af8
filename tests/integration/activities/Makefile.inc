test_programs += tests/integration/activities/activities.test
tests_integration_activities_activities_test_SOURCES = \
	tests/integration/activities/access-test.c \
	tests/integration/activities/home-test.c \
	tests/integration/activities/lifecycle-test.c \
	tests/integration/activities/recovery-test.c \
	tests/integration/activities/show.c \
	tests/integration/activities/show.h \
	tests/integration/activities/task-test.c \
	tests/integration/activities/window-test.c
tests_integration_activities_activities_test_LDADD = $(integration_test_libs) $(SQLITE_LIBS)

test_packages += tests/integration/activities/screens/libscreens.la
tests_integration_activities_screens_libscreens_la_SOURCES = \
	tests/integration/activities/screens/screens.c \
	tests/integration/activities/screens/screens.h
tests_integration_activities_screens_libscreens_la_LDFLAGS = $(package_ldflags)
tests_integration_activities_screens_libscreens_la_LIBADD = libapp/libapp.la

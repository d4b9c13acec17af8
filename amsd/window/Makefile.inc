amsd_libamsd_la_SOURCES += \
	amsd/window/watchers.c \
	amsd/window/window-binder.c \
	amsd/window/window.h \
	amsd/window/windows.c \
	amsd/window/windows.h

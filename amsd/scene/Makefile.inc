amsd_libamsd_la_SOURCES += \
	amsd/scene/scene.c \
	amsd/scene/scene.h

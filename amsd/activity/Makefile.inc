amsd_libamsd_la_SOURCES += \
	amsd/activity/activities.c \
	amsd/activity/activities.h \
	amsd/activity/activity-binder.c \
	amsd/activity/activity.c \
	amsd/activity/activity.h \
	amsd/activity/admission.c \
	amsd/activity/calls.c \
	amsd/activity/edit.c \
	amsd/activity/home.c \
	amsd/activity/ledger.c \
	amsd/activity/recovery.c \
	amsd/activity/settle.c \
	amsd/activity/stack.c \
	amsd/activity/start.c \
	amsd/activity/waiters.c

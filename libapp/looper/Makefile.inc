libappinclude_HEADERS += \
	libapp/include/libapp/handler.h \
	libapp/include/libapp/looper.h

libapp_libapp_internal_la_SOURCES += \
	libapp/looper/doze.c \
	libapp/looper/doze.h \
	libapp/looper/handler-thread.c \
	libapp/looper/handler.c \
	libapp/looper/idle.c \
	libapp/looper/libevent.c \
	libapp/looper/libevent.h \
	libapp/looper/loop.c \
	libapp/looper/looper.c \
	libapp/looper/looper.h \
	libapp/looper/message.c \
	libapp/looper/message.h \
	libapp/looper/observe.c \
	libapp/looper/poller.c \
	libapp/looper/poller.h \
	libapp/looper/queue.c \
	libapp/looper/queue.h \
	libapp/looper/task.h \
	libapp/looper/watch.c

libappinclude_HEADERS += \
	libapp/include/libapp/app.h \
	libapp/include/libapp/application.h \
	libapp/include/libapp/batch.h \
	libapp/include/libapp/cancellation.h \
	libapp/include/libapp/connection.h \
	libapp/include/libapp/content.h \
	libapp/include/libapp/observer.h \
	libapp/include/libapp/provider.h \
	libapp/include/libapp/receiver.h \
	libapp/include/libapp/resolver.h \
	libapp/include/libapp/service-manager.h \
	libapp/include/libapp/service.h

libapp_libapp_internal_la_SOURCES += \
	libapp/app/application.c \
	libapp/app/attach.c \
	libapp/app/broadcast-client.c \
	libapp/app/broadcast.c \
	libapp/app/broadcast.h \
	libapp/app/callback-looper.h \
	libapp/app/cancellation.c \
	libapp/app/connection.c \
	libapp/app/content-batch.c \
	libapp/app/content-client.c \
	libapp/app/content-client.h \
	libapp/app/content-observer.c \
	libapp/app/content-resolver.c \
	libapp/app/crash-symbol.c \
	libapp/app/crash-symbol.h \
	libapp/app/crash.c \
	libapp/app/crash.h \
	libapp/app/daemon-link.c \
	libapp/app/daemon-link.h \
	libapp/app/host.h \
	libapp/app/intent-client.c \
	libapp/app/intent-type.c \
	libapp/app/intent-type.h \
	libapp/app/launch.h \
	libapp/app/provider-access.c \
	libapp/app/provider-batch.c \
	libapp/app/provider-cache.c \
	libapp/app/provider-cache.h \
	libapp/app/provider-calls.c \
	libapp/app/provider-cursor.c \
	libapp/app/provider-host.c \
	libapp/app/provider-host.h \
	libapp/app/receiver-host.c \
	libapp/app/receiver.c \
	libapp/app/service-host.c \
	libapp/app/service-manager.c \
	libapp/app/sized.h \
	libapp/app/string-list.h \
	libapp/app/sync.h \
	libapp/app/worker.c \
	libapp/app/worker.h

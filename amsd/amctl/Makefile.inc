bin_PROGRAMS += bin/amctl
bin_amctl_SOURCES = \
	amsd/amctl/call-json.c \
	amsd/amctl/call-json.h \
	amsd/amctl/call-schema.c \
	amsd/amctl/call-schema.h \
	amsd/amctl/call-value.c \
	amsd/amctl/call-value.h \
	amsd/amctl/check.c \
	amsd/amctl/command.c \
	amsd/amctl/command.h \
	amsd/amctl/cursor-print.c \
	amsd/amctl/cursor-print.h \
	amsd/amctl/help.c \
	amsd/amctl/help.h \
	amsd/amctl/intent-options.c \
	amsd/amctl/intent-options.h \
	amsd/amctl/latency.c \
	amsd/amctl/latency.h \
	amsd/amctl/logs.c \
	amsd/amctl/main.c \
	amsd/amctl/number.c \
	amsd/amctl/number.h \
	amsd/amctl/output.c \
	amsd/amctl/output.h \
	amsd/amctl/process-print.c \
	amsd/amctl/process-print.h \
	amsd/amctl/record.c \
	amsd/amctl/record.h \
	amsd/amctl/table.c \
	amsd/amctl/table.h \
	amsd/amctl/value-json.c \
	amsd/amctl/value-json.h \
	amsd/amctl/value-parse.c \
	amsd/amctl/value-parse.h \
	amsd/amctl/verb.c \
	amsd/amctl/verb.h \
	amsd/amctl/verbs-binder.c \
	amsd/amctl/verbs-broadcast.c \
	amsd/amctl/verbs-content.c \
	amsd/amctl/verbs-daemon.c \
	amsd/amctl/verbs-inspect.c \
	amsd/amctl/verbs-intent.c \
	amsd/amctl/verbs-package.c \
	amsd/amctl/verbs-process.c
bin_amctl_LDADD = amsd/libmanifest.la amsd/liblog-line.la libapp/libapp-internal.la $(JSON_LIBS)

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
	amsd/amctl/complete.c \
	amsd/amctl/complete.h \
	amsd/amctl/content-stream.c \
	amsd/amctl/content-stream.h \
	amsd/amctl/cursor-print.c \
	amsd/amctl/cursor-print.h \
	amsd/amctl/debug.c \
	amsd/amctl/event-print.c \
	amsd/amctl/event-print.h \
	amsd/amctl/graph.c \
	amsd/amctl/graph.h \
	amsd/amctl/help.c \
	amsd/amctl/help.h \
	amsd/amctl/installed.c \
	amsd/amctl/installed.h \
	amsd/amctl/intent-options.c \
	amsd/amctl/intent-options.h \
	amsd/amctl/interrupt.c \
	amsd/amctl/interrupt.h \
	amsd/amctl/latency.c \
	amsd/amctl/latency.h \
	amsd/amctl/logs.c \
	amsd/amctl/main.c \
	amsd/amctl/manifest-options.c \
	amsd/amctl/manifest-options.h \
	amsd/amctl/new.c \
	amsd/amctl/number.c \
	amsd/amctl/number.h \
	amsd/amctl/output.c \
	amsd/amctl/output.h \
	amsd/amctl/process-print.c \
	amsd/amctl/process-print.h \
	amsd/amctl/record.c \
	amsd/amctl/record.h \
	amsd/amctl/resolve.c \
	amsd/amctl/screen.c \
	amsd/amctl/screen.h \
	amsd/amctl/table.c \
	amsd/amctl/table.h \
	amsd/amctl/top.c \
	amsd/amctl/trace-print.c \
	amsd/amctl/trace-print.h \
	amsd/amctl/trace.c \
	amsd/amctl/value-json.c \
	amsd/amctl/value-json.h \
	amsd/amctl/value-parse.c \
	amsd/amctl/value-parse.h \
	amsd/amctl/verb.c \
	amsd/amctl/verb.h \
	amsd/amctl/verbs-activity.c \
	amsd/amctl/verbs-binder.c \
	amsd/amctl/verbs-broadcast.c \
	amsd/amctl/verbs-content.c \
	amsd/amctl/verbs-daemon.c \
	amsd/amctl/verbs-inspect.c \
	amsd/amctl/verbs-intent.c \
	amsd/amctl/verbs-package.c \
	amsd/amctl/verbs-process.c
bin_amctl_LDADD = amsd/libmanifest.la amsd/liblog-line.la libapp/libapp-internal.la $(JSON_LIBS)

bashcompletiondir = $(datadir)/bash-completion/completions
dist_bashcompletion_DATA = data/completions/amctl
zshcompletiondir = $(datadir)/zsh/site-functions
dist_zshcompletion_DATA = data/completions/_amctl

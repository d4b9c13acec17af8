bin_PROGRAMS += bin/amctl
bin_amctl_SOURCES = \
	amsd/amctl/bind.c \
	amsd/amctl/bind.h \
	amsd/amctl/call-invoke.c \
	amsd/amctl/call-invoke.h \
	amsd/amctl/call-schema.c \
	amsd/amctl/call-schema.h \
	amsd/amctl/call-value.c \
	amsd/amctl/call-value.h \
	amsd/amctl/command.c \
	amsd/amctl/command.h \
	amsd/amctl/complete.c \
	amsd/amctl/complete.h \
	amsd/amctl/content-read.c \
	amsd/amctl/content-read.h \
	amsd/amctl/content-watch.c \
	amsd/amctl/content-watch.h \
	amsd/amctl/cursor-print.c \
	amsd/amctl/cursor-print.h \
	amsd/amctl/dot.c \
	amsd/amctl/dot.h \
	amsd/amctl/event-print.c \
	amsd/amctl/event-print.h \
	amsd/amctl/fields.c \
	amsd/amctl/fields.h \
	amsd/amctl/help.c \
	amsd/amctl/help.h \
	amsd/amctl/installed.c \
	amsd/amctl/installed.h \
	amsd/amctl/intent-options.c \
	amsd/amctl/intent-options.h \
	amsd/amctl/interrupt.c \
	amsd/amctl/interrupt.h \
	amsd/amctl/json.c \
	amsd/amctl/json.h \
	amsd/amctl/latency.c \
	amsd/amctl/latency.h \
	amsd/amctl/main.c \
	amsd/amctl/manifest-options.c \
	amsd/amctl/manifest-options.h \
	amsd/amctl/number.c \
	amsd/amctl/number.h \
	amsd/amctl/output.c \
	amsd/amctl/output.h \
	amsd/amctl/process-print.c \
	amsd/amctl/process-print.h \
	amsd/amctl/record-print.c \
	amsd/amctl/record-print.h \
	amsd/amctl/screen.c \
	amsd/amctl/screen.h \
	amsd/amctl/table.c \
	amsd/amctl/table.h \
	amsd/amctl/trace-print.c \
	amsd/amctl/trace-print.h \
	amsd/amctl/value-json.c \
	amsd/amctl/value-json.h \
	amsd/amctl/value-parse.c \
	amsd/amctl/value-parse.h \
	amsd/amctl/verb.c \
	amsd/amctl/verb.h \
	amsd/amctl/verbs/back.c \
	amsd/amctl/verbs/broadcast.c \
	amsd/amctl/verbs/call.c \
	amsd/amctl/verbs/check.c \
	amsd/amctl/verbs/content.c \
	amsd/amctl/verbs/daemon-reexec.c \
	amsd/amctl/verbs/debug.c \
	amsd/amctl/verbs/dump.c \
	amsd/amctl/verbs/enable.c \
	amsd/amctl/verbs/events.c \
	amsd/amctl/verbs/exits.c \
	amsd/amctl/verbs/force-stop.c \
	amsd/amctl/verbs/grant.c \
	amsd/amctl/verbs/install.c \
	amsd/amctl/verbs/kill.c \
	amsd/amctl/verbs/list.c \
	amsd/amctl/verbs/logs.c \
	amsd/amctl/verbs/new.c \
	amsd/amctl/verbs/permissions.c \
	amsd/amctl/verbs/ping.c \
	amsd/amctl/verbs/ps.c \
	amsd/amctl/verbs/resolve.c \
	amsd/amctl/verbs/start-service.c \
	amsd/amctl/verbs/start.c \
	amsd/amctl/verbs/tasks.c \
	amsd/amctl/verbs/top.c \
	amsd/amctl/verbs/trace.c \
	amsd/amctl/verbs/wait.c \
	amsd/amctl/verbs/why.c
bin_amctl_LDADD = amsd/libmanifest.la amsd/liblog-line.la libapp/libapp-internal.la $(JSON_LIBS)

bashcompletiondir = $(datadir)/bash-completion/completions
dist_bashcompletion_DATA = data/completions/amctl
zshcompletiondir = $(datadir)/zsh/site-functions
dist_zshcompletion_DATA = data/completions/_amctl

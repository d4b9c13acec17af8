# amctl reads the files that amsd writes.
noinst_LTLIBRARIES += amsd/liblog-line.la
amsd_liblog_line_la_SOURCES = amsd/logs/line.c amsd/logs/line.h

amsd_libamsd_la_LIBADD += amsd/liblog-line.la
amsd_libamsd_la_SOURCES += \
	amsd/logs/allowance.c \
	amsd/logs/allowance.h \
	amsd/logs/errand.c \
	amsd/logs/errand.h \
	amsd/logs/file.c \
	amsd/logs/file.h \
	amsd/logs/journal.c \
	amsd/logs/journal.h \
	amsd/logs/logs.c \
	amsd/logs/logs.h \
	amsd/logs/own.c \
	amsd/logs/own.h \
	amsd/logs/pipe.c \
	amsd/logs/pipe.h \
	amsd/logs/sink.c \
	amsd/logs/sink.h \
	amsd/logs/transcript.c \
	amsd/logs/transcript.h

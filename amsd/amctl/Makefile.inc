bin_PROGRAMS += bin/amctl
bin_amctl_SOURCES = \
	amsd/amctl/check.c \
	amsd/amctl/command.c \
	amsd/amctl/command.h \
	amsd/amctl/help.c \
	amsd/amctl/help.h \
	amsd/amctl/main.c \
	amsd/amctl/output.c \
	amsd/amctl/output.h \
	amsd/amctl/record.c \
	amsd/amctl/record.h \
	amsd/amctl/verb.c \
	amsd/amctl/verb.h
bin_amctl_LDADD = amsd/libmanifest.la libapp/libapp-internal.la $(JSON_LIBS)

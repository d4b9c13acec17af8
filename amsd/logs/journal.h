#pragma once

/* A connection to the journal that never waits, which sd_journal_send() would. */

#include "amsd/logs/line.h"

#define JOURNAL_SYSTEM_SOCKET "/run/systemd/journal/socket"

typedef struct Journal Journal;

/* Fails if nothing listens there. It runs on the calling thread's looper. */
int journal_new(const char *socket_path, Journal **ret);
/* Gives the journal a second to take what is left. */
void journal_free(Journal *journal);

void journal_write(Journal *journal, const LogLine *line);
/* A line of amsd's about that package. It may name no process, and no pid. */
void journal_write_own(Journal *journal, const LogLine *line);

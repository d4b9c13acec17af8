#pragma once

/* What a rebuild of the database needs to know of a package and cannot take from its manifest: its uid, and what an
 * administrator has taken away from it. What one has given is not noted, so that damage never gives a right. */

#include "amsd/package/package.h"

/* Beside the installed manifest. Each entry is ended by a NUL: uid=N, disabled=CLASS with no class for the whole
 * package, and revoked=PERMISSION. */
#define NOTE_NAME "manifest.note"

typedef struct Note {
    char *bytes;
    size_t size;
} Note;

/* The caller frees `ret->bytes`. */
int note_make(const Package *package, Note *ret);
/* Sets the package's uid, and switches off what the note says. */
void note_apply(const Note *note, Package *package);

/* Replaces the note in one step, and syncs. */
int note_write(const Note *note, int folder_fd);
/* Reads a file of entries that are each ended by a NUL, as the defines are too. */
int note_read(int folder_fd, const char *name, Note *ret);
/* The first entry for a NULL `previous`, and NULL after the last. */
const char *note_next(const Note *note, const char *previous);

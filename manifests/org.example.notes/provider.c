/* content://org.example.notes/notes is every note, and .../notes/ID is one. */

#include <libapp/app.h>

AM_SQLITE_PROVIDER(NotesProvider, .file = "notes.db",
                   .migrations = AM_STRINGS("CREATE TABLE notes (_id INTEGER PRIMARY KEY, title TEXT, body TEXT)"),
                   .tables = AM_TABLES(AM_TABLE("notes")));

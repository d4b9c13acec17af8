libappinclude_HEADERS += libapp/include/libapp/sqlite-provider.h

# Not linked to SQLite: library.c loads it.
libapp_libapp_internal_la_SOURCES += \
	libapp/sqlite/clause.c \
	libapp/sqlite/clause.h \
	libapp/sqlite/database.c \
	libapp/sqlite/database.h \
	libapp/sqlite/library.c \
	libapp/sqlite/library.h \
	libapp/sqlite/read.c \
	libapp/sqlite/session.c \
	libapp/sqlite/statement.c \
	libapp/sqlite/table.c \
	libapp/sqlite/write.c

#pragma once

/* The state of one reading. manifest-grammar.c knows which element goes where, manifest-package.c and
 * manifest-component.c say what each means, and manifest-value.c turns attributes into values.
 *
 * Nothing here returns a failure. A mistake becomes a diagnostic, a lack of memory a flag, and the reading goes on. */

#include "amsd/package/manifest.h"
#include "amsd/package/package-builder.h"
#include "amsd/package/xml.h"

#define READER_MAX_ASKED 16

typedef struct ElementRule ElementRule;

/* A name that can occur only once among those of its kind. */
typedef struct Declaration {
    const char *what;
    const char *name;
    uint32_t line;
} Declaration;

typedef struct PendingAlias {
    Component *alias;
    char *target;
} PendingAlias;

/* An attribute that the open element's handler has asked for. */
typedef struct Asked {
    const char *name;
    uint32_t line; /* the element's, if it lacks the attribute */
    char *value;   /* NULL if it is missing or unusable */
    bool present;
} Asked;

typedef struct Reader {
    Manifest *manifest;
    const ManifestOptions *options;
    bool out_of_memory;

    const ElementRule *rules[XML_MAX_DEPTH + 1]; /* by depth; NULL inside what is passed over */
    unsigned depth;
    const XmlElement *element;
    Asked asked[READER_MAX_ASKED];
    size_t n_asked;

    /* What components inherit from <application>. */
    bool has_application;
    char *application_permission;
    char *application_affinity;

    Component *component;
    AmIntentFilter *filter;
    uint32_t filter_line;

    Declaration *declarations;
    size_t n_declarations;
    PendingAlias *aliases;
    size_t n_aliases;
} Reader;

void reader_warn(Reader *reader, uint32_t line, const char *format, ...) AM_PRINTF(3, 4);
void reader_error(Reader *reader, uint32_t line, const char *format, ...) AM_PRINTF(3, 4);
/* Takes the outcome of something that can fail only for lack of memory, and passes it on. */
bool reader_allocated(Reader *reader, bool succeeded);
void reader_store(Reader *reader, char **field, const char *value);

extern const XmlHandlers grammar_handlers;

/* Attributes of the open element, trimmed and with placeholders filled in. A text lasts until reader_end_element(), and
 * is NULL where the attribute is missing or has been reported as wrong. A handler asks for all that its element can
 * have, since that is also the list from which a misspelt attribute gets its suggestion. */
const char *value_text(Reader *reader, const char *name);
/* Reports an attribute that is missing or empty. */
const char *value_required(Reader *reader, const char *name);
/* With the manifest's doubled backslashes undone. */
const char *value_pattern(Reader *reader, const char *name);
/* A required class, spelled in full. */
const char *value_class(Reader *reader, const char *name);
/* "" where the attribute says that there is none. */
const char *value_permission(Reader *reader, const char *name);
/* PACKAGE or PACKAGE:NAME. */
const char *value_process(Reader *reader);
/* An unresolved value is a warning, and counts as `if_unresolved`. */
bool value_bool(Reader *reader, const char *name, bool if_missing, bool if_unresolved);
int32_t value_integer(Reader *reader, const char *name, int32_t least, int32_t most, int32_t if_missing);
bool value_is_present(Reader *reader, const char *name);
uint32_t value_line(Reader *reader, const char *name);
void reader_end_element(Reader *reader);

/* Without the white space around it, in place. */
char *value_trim(char *text);
/* Whether it is parts with single dots between them, each of letters, digits, _ and the characters of `also`. */
bool name_is_dotted(const char *name, const char *also, bool ascii_only);
/* It names folders, which need room for a serial number too. */
#define MAX_PACKAGE_NAME_LENGTH 200

/* An element's handler returns whether its children are to be read. */
bool read_manifest(Reader *reader);
bool read_permission(Reader *reader);
bool read_uses_permission(Reader *reader);
bool read_application(Reader *reader);
bool read_service(Reader *reader);
bool read_receiver(Reader *reader);
bool read_provider(Reader *reader);
bool read_activity(Reader *reader);
bool read_activity_alias(Reader *reader);
bool read_path_permission(Reader *reader);
bool read_grant_uri_permission(Reader *reader);
bool read_intent_filter(Reader *reader);
bool read_action(Reader *reader);
bool read_category(Reader *reader);
bool read_data(Reader *reader);
void end_intent_filter(Reader *reader);

/* `name` has to last as long as the package. */
void reader_declare(Reader *reader, const char *what, const char *name);
/* The checks that need the whole file. */
void reader_finish(Reader *reader);

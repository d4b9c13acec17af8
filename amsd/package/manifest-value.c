#include <ctype.h>
#include <strings.h>

#include "amsd/package/manifest-reader.h"
#include "base/text.h"
#include "base/util.h"

#define MAX_VALUE_LENGTH 4096
#define MAX_NAME_LENGTH 255
#define NO_BREAK_SPACE "\xc2\xa0"

/* What becomes of a placeholder or a reference that has no value. */
typedef enum Unresolved {
    UNRESOLVED_FAILS,
    UNRESOLVED_IS_FALSE,
    UNRESOLVED_IS_TRUE,
} Unresolved;

typedef struct Expansion {
    char text[MAX_VALUE_LENGTH + 1];
    size_t length; /* may be more than fits */
} Expansion;

char *value_trim(char *text) {
    char *end = text + strlen(text);

    while (isspace((unsigned char)*text) || text_skip_prefix(text, NO_BREAK_SPACE))
        text += isspace((unsigned char)*text) ? 1 : 2;
    while (end > text && (isspace((unsigned char)end[-1]) || (end - text > 1 && text_equal(end - 2, NO_BREAK_SPACE)))) {
        end -= isspace((unsigned char)end[-1]) ? 1 : 2;
        *end = '\0';
    }
    return text;
}

bool name_is_dotted(const char *name, const char *also, bool ascii_only) {
    char previous = '.';

    for (const char *c = name; *c; previous = *c++) {
        const bool is_letter = isascii(*c) ? isalnum((unsigned char)*c) || *c == '_' || strchr(also, *c) : !ascii_only;
        if (*c == '.' ? previous == '.' : !is_letter)
            return false;
    }
    return previous != '.' && strlen(name) <= MAX_NAME_LENGTH && text_is_printable(name);
}

/* The last definition wins, as the last option on a command line does. */
static const char *find_definition(const Reader *reader, const char *key, size_t length) {
    static const char application_id[] = "applicationId";
    const ManifestOptions *options = reader->options;

    for (size_t i = options->n_defines; i > 0; i--)
        if (strncmp(options->defines[i - 1], key, length) == 0 && options->defines[i - 1][length] == '=')
            return options->defines[i - 1] + length + 1;
    if (length != strlen(application_id) || strncmp(key, application_id, length) != 0)
        return NULL;
    return reader->manifest->package ? reader->manifest->package->name : options->package;
}

static void expansion_add(Expansion *expansion, const char *text, size_t length) {
    if (expansion->length + length <= MAX_VALUE_LENGTH)
        *(char *)mempcpy(expansion->text + expansion->length, text, length) = '\0';
    expansion->length += length;
}

static bool expand_key(Reader *reader, const Asked *asked, const char *key, size_t length, Unresolved unresolved,
                       Expansion *expansion) {
    const char *value = find_definition(reader, key, length);
    const int shown = (int)MIN(length, MAX_NAME_LENGTH);
    const char *before = *key == '@' ? "" : "${", *after = *key == '@' ? "" : "}";

    if (value) {
        expansion_add(expansion, value, strlen(value));
        return true;
    }
    if (unresolved == UNRESOLVED_FAILS) {
        reader_error(reader, asked->line, "%s needs a value for %s%.*s%s; write it out, or give --define %.*s=VALUE",
                     asked->name, before, shown, key, after, shown, key);
        return false;
    }

    const char *fallback = unresolved == UNRESOLVED_IS_TRUE ? "true" : "false";
    reader_warn(reader, asked->line, "%s has no value for %s%.*s%s, and counts as %s", asked->name, before, shown, key,
                after, fallback);
    expansion->length = 0;
    expansion_add(expansion, fallback, strlen(fallback));
    return false;
}

static bool expand(Reader *reader, const Asked *asked, const char *text, Unresolved unresolved, Expansion *expansion) {
    if (*text == '@' && strchr(text, '/'))
        return expand_key(reader, asked, text, strlen(text), unresolved, expansion);

    for (;;) {
        const char *start = strstr(text, "${");
        const char *end = start ? strchr(start, '}') : NULL;

        expansion_add(expansion, text, end ? (size_t)(start - text) : strlen(text));
        if (!end)
            return true;
        if (!expand_key(reader, asked, start + 2, (size_t)(end - start - 2), unresolved, expansion))
            return false;
        text = end + 1;
    }
}

static void asked_resolve(Reader *reader, Asked *asked, const char *written, Unresolved unresolved) {
    AM_AUTO(char) copy = strdup(written);
    Expansion expansion = {0};

    if (!reader_allocated(reader, copy))
        return;
    if (!expand(reader, asked, value_trim(copy), unresolved, &expansion) && unresolved == UNRESOLVED_FAILS)
        return;
    if (expansion.length > MAX_VALUE_LENGTH)
        reader_error(reader, asked->line, "%s is longer than the limit of %d bytes", asked->name, MAX_VALUE_LENGTH);
    else
        reader_store(reader, &asked->value, value_trim(expansion.text));
}

static Asked *ask(Reader *reader, const char *name, Unresolved unresolved) {
    const XmlElement *element = reader->element;
    const XmlAttribute *found = NULL;

    for (size_t i = 0; i < reader->n_asked; i++)
        if (text_equal(reader->asked[i].name, name))
            return &reader->asked[i];

    for (size_t i = 0; i < element->n_attributes; i++) {
        const XmlAttribute *attribute = &element->attributes[i];

        if (attribute->namespace != XML_NAMESPACE_OWN || !text_equal(attribute->name, name))
            continue;
        if (found && !text_equal(found->value, attribute->value))
            reader_error(reader, attribute->line, "%s is given twice, with different values; keep one", name);
        found = attribute;
    }

    assert(reader->n_asked < READER_MAX_ASKED);
    Asked *asked = &reader->asked[reader->n_asked++];
    *asked = (Asked){.name = name, .line = found ? found->line : element->line, .present = found};
    if (found)
        asked_resolve(reader, asked, found->value, unresolved);
    return asked;
}

void reader_end_element(Reader *reader) {
    while (reader->n_asked > 0)
        free(reader->asked[--reader->n_asked].value);
    reader->element = NULL;
}

const char *value_text(Reader *reader, const char *name) {
    return ask(reader, name, UNRESOLVED_FAILS)->value;
}

bool value_is_present(Reader *reader, const char *name) {
    return ask(reader, name, UNRESOLVED_FAILS)->present;
}

uint32_t value_line(Reader *reader, const char *name) {
    return ask(reader, name, UNRESOLVED_FAILS)->line;
}

const char *value_required(Reader *reader, const char *name) {
    const Asked *asked = ask(reader, name, UNRESOLVED_FAILS);

    if (asked->present && !text_equal(asked->value, ""))
        return asked->value;
    reader_error(reader, asked->line, "<%s> needs the attribute %s%s", reader->element->name, name,
                 asked->present ? " not to be empty" : "");
    return NULL;
}

const char *value_pattern(Reader *reader, const char *name) {
    char *pattern = ask(reader, name, UNRESOLVED_FAILS)->value;
    size_t kept = 0;

    if (!pattern)
        return NULL;
    for (const char *c = pattern; *c; c++) {
        c += c[0] == '\\' && c[1] == '\\';
        pattern[kept++] = *c;
    }
    pattern[kept] = '\0';
    return pattern;
}

/* Takes `value`, which is NULL when out of memory. */
static const char *asked_replace(Reader *reader, Asked *asked, char *value) {
    reader_allocated(reader, value);
    free(asked->value);
    asked->value = value;
    return value;
}

const char *value_class(Reader *reader, const char *name) {
    const char *written = value_required(reader, name);
    Asked *asked = ask(reader, name, UNRESOLVED_FAILS);

    if (!written)
        return NULL;

    const char *relative = written + (*written == '.');
    if (!name_is_dotted(relative, "$", false)) {
        reader_error(
            reader, asked->line,
            "\"%s\" is no class name; write it like .EchoService or org.example.EchoService, in at most %d bytes",
            written, MAX_NAME_LENGTH);
        return NULL;
    }
    if (relative == written && strchr(written, '.'))
        return written;
    return asked_replace(reader, asked, text_format("%s.%s", reader->manifest->package->name, relative));
}

const char *value_permission(Reader *reader, const char *name) {
    const Asked *asked = ask(reader, name, UNRESOLVED_FAILS);

    if (!asked->value ||
        (!strchr(asked->value, ' ') && text_is_printable(asked->value) && strlen(asked->value) <= MAX_NAME_LENGTH))
        return asked->value;
    reader_error(reader, asked->line, "\"%s\" is no permission name; that is one word of at most %d bytes",
                 asked->value, MAX_NAME_LENGTH);
    return NULL;
}

/* Packages never share a process, so one that Android would make global gets the package's prefix as well. */
const char *value_process(Reader *reader) {
    const char *package = reader->manifest->package->name;
    Asked *asked = ask(reader, "process", UNRESOLVED_FAILS);

    if (!asked->value || !*asked->value)
        return NULL;
    if (text_equal(asked->value, package))
        return asked->value;

    const char *rest = text_skip_prefix(asked->value, package);
    const char *name = rest && *rest == ':' ? rest + 1 : asked->value + (*asked->value == ':');
    if (name_is_dotted(name, "-", true))
        return asked_replace(reader, asked, text_format("%s:%s", package, name));
    reader_error(reader, asked->line, "\"%s\" is no process name; write it like :worker", asked->value);
    return NULL;
}

bool value_bool(Reader *reader, const char *name, bool if_missing, bool if_unresolved) {
    const Asked *asked = ask(reader, name, if_unresolved ? UNRESOLVED_IS_TRUE : UNRESOLVED_IS_FALSE);

    if (!asked->value)
        return if_missing;
    if (strcasecmp(asked->value, "true") == 0)
        return true;
    if (strcasecmp(asked->value, "false") != 0)
        reader_error(reader, asked->line, "%s is \"%s\", and has to be true or false", name, asked->value);
    return false;
}

int32_t value_integer(Reader *reader, const char *name, int32_t least, int32_t most, int32_t if_missing) {
    const Asked *asked = ask(reader, name, UNRESOLVED_FAILS);
    char *end = NULL;

    if (!asked->value)
        return if_missing;

    const long long value = strtoll(asked->value, &end, strpbrk(asked->value, "xX") ? 16 : 10);
    if (end != asked->value && !*end && value >= least && value <= most)
        return (int32_t)value;
    reader_error(reader, asked->line, "%s is \"%s\", and has to be a whole number from %d to %d", name, asked->value,
                 least, most);
    return if_missing;
}

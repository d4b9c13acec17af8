#include "sqlite/clause.h"

#include "base/text.h"
#include "base/util.h"
#include "sqlite/library.h"

#define SPACE " \t\n\f\r"
/* SQLite reads it as a space where a token begins, and as a letter inside one. */
#define BYTE_ORDER_MARK "\xef\xbb\xbf"

/* As SQLite has it, but for $, which is refused. */
static bool is_word_byte(char byte) {
    return (byte & 0x80) || byte == '_' || (byte >= '0' && byte <= '9') ||
           ((byte | 0x20) >= 'a' && (byte | 0x20) <= 'z');
}

static bool word_is(const char *word, size_t length, const char *keyword) {
    return length == strlen(keyword) && sqlite.strnicmp(word, keyword, (int)length) == 0;
}

/* Even a subquery on the same table would reach rows that the URI does not name. `x IN table` is one too. A keyword may
 * follow a number with no space, so it is looked for at the end of anything that starts with a digit. */
static bool word_starts_query(const char *word, size_t length) {
    const bool numeric = *word >= '0' && *word <= '9';
    const char after = word[length + strspn(word + length, SPACE)];

    for (size_t skip = 0; skip < (numeric ? length : 1); skip++)
        if (word_is(word + skip, length - skip, "select") || word_is(word + skip, length - skip, "values") ||
            (word_is(word + skip, length - skip, "in") && after != '('))
            return true;
    return false;
}

/* The length of the token at `text`, or 0 and a complaint. A doubled quote reads as two quoted tokens, which end where
 * the one would. */
static size_t token_measure(const char *text, const char **complaint) {
    size_t length = 0;

    if (strchr("'\"`[", *text)) {
        const char *end = strchr(text + 1, *text == '[' ? ']' : *text);

        *complaint = "a quote that is not closed";
        return end ? (size_t)(end - text) + 1 : 0;
    }
    *complaint = "a byte order mark";
    if (text_skip_prefix(text, BYTE_ORDER_MARK))
        return 0;
    while (is_word_byte(text[length]))
        length++;
    if (length > 0) {
        *complaint = "a subquery";
        return word_starts_query(text, length) ? 0 : length;
    }

    *complaint = NULL;
    if (*text == ';')
        *complaint = "a second statement";
    else if (strncmp(text, "--", 2) == 0 || strncmp(text, "/*", 2) == 0)
        *complaint = "a comment";
    else if (strchr("$@:#", *text) || (*text == '?' && text[1] >= '0' && text[1] <= '9'))
        *complaint = "a parameter other than a plain ?";
    return *complaint ? 0 : 1;
}

int clause_check(const char *text, const char *what, AmError *error) {
    int depth = 0, n_parameters = 0;

    if (strlen(text) > CLAUSE_MAX_LENGTH)
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "the %s is past the limit of %zu KiB", what,
                            CLAUSE_MAX_LENGTH >> 10);

    while (*text && depth >= 0) {
        const char *complaint;
        const size_t length = token_measure(text, &complaint);

        if (length == 0)
            return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "the %s must not hold %s, as at \"%.40s\"", what,
                                complaint, text);
        depth += (*text == '(') - (*text == ')');
        n_parameters += *text == '?';
        text += length;
    }
    if (depth != 0)
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "the parentheses of the %s do not pair up", what);
    return n_parameters;
}

/* None has an effect, tells anything about the database, or can make a value grow without bound. */
bool clause_allows_function(const char *name) {
    static const char allowed[][18] = {
        "abs",          "coalesce",  "count",  "current_date", "current_time", "current_timestamp",
        "date",         "datetime",  "glob",   "ifnull",       "iif",          "instr",
        "json_extract", "julianday", "length", "like",         "lower",        "ltrim",
        "max",          "min",       "nullif", "random",       "round",        "rtrim",
        "substr",       "substring", "time",   "trim",         "typeof",       "unicode",
        "unixepoch",    "upper",
    };

    for (size_t i = 0; i < ARRAY_SIZE(allowed); i++)
        if (sqlite.stricmp(allowed[i], name) == 0)
            return true;
    return false;
}

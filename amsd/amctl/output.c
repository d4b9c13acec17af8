#include "amsd/amctl/output.h"

#include <fcntl.h>
#include <unistd.h>

#include "base/fd.h"
#include "base/text.h"

/* The errno of the first failure. stdio keeps only a flag. */
static int output_failure;
/* Where the output is diverted to, or NULL. */
static const char *output_path;
static size_t output_width;

static void output_fail(int errnum) {
    if (output_failure == 0)
        output_failure = errnum;
}

static void output_write(const char *text, size_t size) {
    if (fwrite(text, 1, size, stdout) != size)
        output_fail(errno);
}

static void output_text(const char *text) {
    output_write(text, strlen(text));
}

bool output_is_terminal(FILE *stream) {
    return isatty(fileno(stream)) && !text_equal(getenv("TERM") ?: "dumb", "dumb");
}

void output_style(FILE *stream, Style style) {
    static const char *const codes[] = {
        [STYLE_PLAIN] = "0", [STYLE_HEADING] = "1", [STYLE_WARNING] = "1;33", [STYLE_ERROR] = "1;31"};

    if (!*(getenv("NO_COLOR") ?: "") && output_is_terminal(stream))
        fprintf(stream, "\033[%sm", codes[style]);
}

char *output_escape(const char *format, va_list arguments) {
    char *text;

    if (vasprintf(&text, format, arguments) < 0)
        return NULL;

    char *escaped = text_escape(text);
    free(text);
    return escaped;
}

void output_set_width(size_t width) {
    output_width = width;
}

/* In bytes. The line has been escaped, and so is UTF-8. */
static size_t line_fit(const char *line) {
    const size_t size = strlen(line);
    size_t fitting = 0;

    for (size_t i = 0; i < output_width && fitting < size; i++)
        fitting += text_utf8_length(line + fitting, size - fitting);
    return output_width > 0 ? fitting : size;
}

void output_line(const char *format, ...) {
    va_list arguments;

    va_start(arguments, format);
    AM_AUTO(char) line = output_escape(format, arguments);
    va_end(arguments);

    if (!line) {
        output_fail(ENOMEM);
        return;
    }
    output_write(line, line_fit(line));
    output_text("\n");
}

void output_diagnostic(const char *format, ...) {
    va_list arguments;

    va_start(arguments, format);
    AM_AUTO(char) line = output_escape(format, arguments);
    va_end(arguments);

    /* Keeps the order where both streams go to one place. */
    if (fflush(stdout) != 0)
        output_fail(errno);
    fprintf(stderr, "%s\n", line ?: "amctl: out of memory");
}

void output_labelled(Style style, const char *label, const char *text) {
    if (fflush(stdout) != 0)
        output_fail(errno);
    output_style(stderr, style);
    fprintf(stderr, "%s:", label);
    output_style(stderr, STYLE_PLAIN);
    output_diagnostic(" %s", text);
}

/* json-c escapes C0 controls, and passes on every other byte. Those can stand only inside strings. */
static void output_value(json_object *value) {
    size_t size = 0;
    const char *text =
        json_object_to_json_string_length(value, JSON_C_TO_STRING_PLAIN | JSON_C_TO_STRING_NOSLASHESCAPE, &size);

    if (!text) {
        output_fail(ENOMEM);
        return;
    }

    size_t printed = 0;
    for (size_t i = 0; i < size;) {
        const uint8_t *bytes = (const uint8_t *)text + i;
        const size_t length = text_utf8_length(text + i, size - i);
        char escape[sizeof("\\uXXXX")];

        if (length > 0 && bytes[0] != 0x7f && (bytes[0] != 0xc2 || bytes[1] >= 0xa0)) {
            i += length;
            continue;
        }
        snprintf(escape, sizeof(escape), "\\u%04x", length > 0 ? bytes[length - 1] : 0xfffd);
        output_write(text + printed, i - printed);
        output_text(escape);
        i += length ?: 1;
        printed = i;
    }
    output_write(text + printed, size - printed);
}

void output_json(json_object *value) {
    output_value(value);
    output_text("\n");
}

void output_list_add(OutputList *list, json_object *item) {
    output_text(list->begun ? "," : "[");
    list->begun = true;
    output_value(item);
}

void output_list_end(OutputList *list) {
    output_text(list->begun ? "]\n" : "[]\n");
}

int output_flush(AmError *error) {
    if (fflush(stdout) != 0)
        output_fail(errno);
    if (ferror(stdout))
        output_fail(EIO);
    if (output_failure != 0)
        return am_error_set_errno(error, output_failure, "cannot write to %s: %m", output_path ?: "standard output");
    return 0;
}

int output_divert(const char *path, AmError *error) {
    AUTO_FD saved = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0);
    AUTO_FD file = saved < 0 ? -1 : open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);

    if (file < 0 || dup2(file, STDOUT_FILENO) < 0)
        return am_error_set_errno(error, errno, "cannot write to %s: %m", path);
    output_path = path;
    return fd_take(&saved);
}

int output_restore(int saved, AmError *error) {
    const int r = output_flush(error);

    output_path = NULL;
    return r >= 0 && dup2(saved, STDOUT_FILENO) < 0 ? am_error_set_errno(error, errno, "%m") : r;
}

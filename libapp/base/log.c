#include "base/log.h"

#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

#include "base/text.h"

static bool use_priorities;

void log_use_priorities(void) {
    use_priorities = true;
}

const char *log_priority_label(int priority) {
    if (priority <= AM_LOG_ERROR)
        return "error: ";
    if (priority == AM_LOG_WARNING)
        return "warning: ";
    return priority == AM_LOG_DEBUG ? "debug: " : "";
}

void am_log(AmLogLevel level, const char *format, ...) {
    const int saved_errno = errno;
    va_list arguments;
    char *text;

    if (!format || (level == AM_LOG_DEBUG && !getenv("AMS_DEBUG")))
        return;

    va_start(arguments, format);
    if (vasprintf(&text, format, arguments) < 0)
        text = NULL;
    va_end(arguments);

    char *escaped = text ? text_escape(text) : NULL;
    /* Past the stream, whose lock a thread holds while it waits for room in the pipe. */
    if (use_priorities)
        dprintf(STDERR_FILENO, "<%d>%s\n", (int)level, escaped ?: format);
    else
        fprintf(stderr, "%s: %s%s\n", program_invocation_short_name, log_priority_label((int)level), escaped ?: format);
    free(escaped);
    free(text);
    errno = saved_errno;
}

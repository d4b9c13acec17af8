#include <libapp/log.h>
#include <stdarg.h>
#include <stdio.h>

#include "base/text.h"

static const char *level_label(AmLogLevel level) {
    switch (level) {
    case AM_LOG_ERROR:
        return "error: ";
    case AM_LOG_WARNING:
        return "warning: ";
    case AM_LOG_DEBUG:
        return "debug: ";
    case AM_LOG_INFO:
        break;
    }
    return "";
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
    fprintf(stderr, "%s: %s%s\n", program_invocation_short_name, level_label(level), escaped ?: format);
    free(escaped);
    free(text);
    errno = saved_errno;
}

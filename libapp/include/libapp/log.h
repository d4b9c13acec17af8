#pragma once

#include <libapp/macros.h>

AM_BEGIN_DECLS

/* The values are syslog's. */
typedef enum AmLogLevel {
    AM_LOG_ERROR = 3,
    AM_LOG_WARNING = 4,
    AM_LOG_INFO = 6,
    AM_LOG_DEBUG = 7,
} AmLogLevel;

/* Writes one line to standard error, with control characters escaped. Debug lines appear only when AMS_DEBUG is set
 * in the environment. Any thread; errno is kept. In an app the level becomes the line's priority in the journal. */
void am_log(AmLogLevel level, const char *format, ...) AM_PRINTF(2, 3);

AM_END_DECLS

#pragma once

/* One line of an app's output, and how a log file holds it:
 *
 *     2030-01-31T23:59:59.000001Z 6 4711 org.example.echo the message
 *
 * The time, syslog's priority, the pid and the process. In the message, \xNN stands for a control character, a byte
 * that is not UTF-8, and a backslash before an x: so the file is safe to print, and yet nothing is lost. */

#include <libapp/macros.h>
#include <sys/types.h>

#define LOG_MAX_MESSAGE 8192
#define LOG_MAX_PROCESS_NAME 512
#define LOG_MAX_STORED_LINE (4 * LOG_MAX_MESSAGE + LOG_MAX_PROCESS_NAME + 128)

/* After the package's name. */
#define LOG_FILE_SUFFIX ".log"
#define LOG_OLD_FILE_SUFFIX ".old"

typedef struct LogLine {
    int64_t time; /* microseconds on CLOCK_REALTIME */
    int priority;
    pid_t pid;
    const char *package;
    const char *process;
    const char *message; /* without a newline */
} LogLine;

/* Returns the length, with the newline. There is no NUL after it. */
size_t log_line_format(const LogLine *line, char buffer[static LOG_MAX_STORED_LINE]);
/* Takes `text`, which has no newline, apart in place. `ret` points into it, and has no package. */
int log_line_parse(char *text, LogLine *ret);

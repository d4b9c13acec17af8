#include "amsd/logs/own.h"

#include <stdarg.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/log.h"
#include "base/text.h"

static bool stderr_is_journal;
static Journal *own_journal;

/* The variable is inherited past a redirection, so it names the stream that it means. */
void own_log_prepare(void) {
    char identity[64];
    struct stat status;

    if (fstat(STDERR_FILENO, &status) < 0)
        return;
    snprintf(identity, sizeof(identity), "%llu:%llu", (unsigned long long)status.st_dev,
             (unsigned long long)status.st_ino);
    stderr_is_journal = text_equal(getenv("JOURNAL_STREAM") ?: "", identity);
    if (stderr_is_journal)
        log_use_priorities();
}

void own_log_set_journal(Journal *journal) {
    own_journal = stderr_is_journal ? journal : NULL;
}

void log_about(AmLogLevel level, const char *package, const char *process, pid_t pid, const char *format, ...) {
    AM_AUTO(char) text = NULL;
    va_list arguments;

    va_start(arguments, format);
    if (vasprintf(&text, format, arguments) < 0)
        text = NULL;
    va_end(arguments);

    AM_AUTO(char) escaped = own_journal && text ? text_escape(text) : NULL;
    const LogLine line = {
        .priority = (int)level, .pid = pid, .package = package, .process = process, .message = escaped};
    if (escaped)
        journal_write_own(own_journal, &line);
    else
        am_log(level, "%s", text ?: format);
}

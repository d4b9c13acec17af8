#include "amsd/logs/line.h"

#include <ctype.h>
#include <stdio.h>
#include <time.h>

#include "base/text.h"

#define TIME_FORMAT "%Y-%m-%dT%H:%M:%S"

static char *message_encode(const char *text, char *out) {
    for (const char *end = text + strnlen(text, LOG_MAX_MESSAGE); text < end;) {
        const size_t length = text_utf8_length(text, (size_t)(end - text));
        const uint32_t point = length > 0 ? text_utf8_decode(text, length) : 0;

        if ((point < ' ' && point != '\t') || (point >= 0x7f && point < 0xa0) || (point == '\\' && text[1] == 'x')) {
            out += sprintf(out, "\\x%02x", (uint8_t)*text++);
        } else {
            out = mempcpy(out, text, length);
            text += length;
        }
    }
    return out;
}

static void message_decode(char *text) {
    char *out = text;

    while (*text) {
        if (text[0] == '\\' && text[1] == 'x' && isxdigit((uint8_t)text[2]) && isxdigit((uint8_t)text[3])) {
            *out++ = (char)strtoul((char[]){text[2], text[3], '\0'}, NULL, 16);
            text += strlen("\\xNN");
        } else {
            *out++ = *text++;
        }
    }
    *out = '\0';
}

size_t log_line_format(const LogLine *line, char buffer[static LOG_MAX_STORED_LINE]) {
    const time_t seconds = (time_t)(line->time / (int64_t)AM_SEC);
    struct tm parts = {0};

    gmtime_r(&seconds, &parts);
    char *end = buffer + strftime(buffer, 64, TIME_FORMAT, &parts);
    end += sprintf(end, ".%06dZ %d %d %.*s ", (int)(line->time % (int64_t)AM_SEC), line->priority, line->pid,
                   LOG_MAX_PROCESS_NAME, line->process);
    end = message_encode(line->message, end);
    *end++ = '\n';
    return (size_t)(end - buffer);
}

/* Moves `*text` past `lead` and the digits after it. -1 if they are not there, or `*text` is NULL, as it then is. */
static int number_take(char **text, const char *lead) {
    const char *digits = *text ? text_skip_prefix(*text, lead) : NULL;
    const long number = digits && isdigit((uint8_t)*digits) ? strtol(digits, text, 10) : -1;

    if (number >= 0 && number <= INT32_MAX)
        return (int)number;
    *text = NULL;
    return -1;
}

int log_line_parse(char *text, LogLine *ret) {
    struct tm parts = {0};
    char *rest = strptime(text, TIME_FORMAT, &parts);
    const int microseconds = number_take(&rest, ".");
    const int priority = number_take(&rest, "Z ");
    const pid_t pid = number_take(&rest, " ");
    char *message = rest && *rest == ' ' ? strchr(rest + 1, ' ') : NULL;

    if (!message)
        return -EBADMSG;
    *message++ = '\0';
    message_decode(message);
    *ret = (LogLine){
        .time = (int64_t)timegm(&parts) * (int64_t)AM_SEC + microseconds,
        .priority = priority,
        .pid = pid,
        .process = rest + 1,
        .message = message,
    };
    return 0;
}

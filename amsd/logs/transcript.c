#include "amsd/logs/transcript.h"

#include <libapp/log.h>
#include <signal.h>
#include <stdio.h>

#include "amsd/core/clock.h"
#include "app/launch.h"
#include "base/text.h"
#include "base/util.h"

/* A process can fill its pipe with newlines before it dies. */
#define MAX_LAST_LINES 8192
#define MAX_BACKTRACE 8192
#define PRIORITY_CRITICAL 2

void transcript_deinit(Transcript *transcript) {
    free(transcript->backtrace);
    free(transcript->line);
}

static void transcript_note_heading(Transcript *transcript, const char *text) {
    const char *number = text_skip_prefix(text, OUTPUT_CRASH_HEADING);
    const long signal = number ? strtol(number, NULL, 10) : 0;

    transcript->crash_signal = signal > 0 && signal < NSIG ? (int)signal : 0;
    free(AM_TAKE(transcript->backtrace));
}

static void transcript_note_frame(Transcript *transcript, const char *text) {
    const char *so_far = transcript->backtrace ?: "";
    AM_AUTO(char) frame = text_escape(text);

    if (!frame || !*frame || strlen(so_far) + strlen(frame) >= MAX_BACKTRACE)
        return;
    char *longer = text_format("%s%s%s", so_far, *so_far ? "\n" : "", frame);
    if (longer) {
        free(transcript->backtrace);
        transcript->backtrace = longer;
    }
}

static void transcript_log(const Transcript *transcript, int priority, const char *message) {
    const LogLine line = {
        .time = clock_wall_time(),
        .priority = priority,
        .pid = transcript->pid,
        .package = transcript->package,
        .process = transcript->process,
        .message = message,
    };

    log_sink_write(transcript->sink, &line);
}

static void transcript_end_line(Transcript *transcript) {
    const char *text = transcript->line;

    transcript->line[transcript->length] = '\0';
    transcript->length = 0;

    if (text[0] == OUTPUT_MARK_HEADING)
        transcript_note_heading(transcript, text + 1);
    if (text[0] == OUTPUT_MARK_FRAME)
        transcript_note_frame(transcript, text + 1);

    if (text[0] == OUTPUT_MARK_HEADING || text[0] == OUTPUT_MARK_FRAME)
        transcript_log(transcript, PRIORITY_CRITICAL, text + 1);
    /* The journal writes an emergency to every terminal, which is not for an app to do. */
    else if (text[0] == '<' && text[1] >= '0' && text[1] <= '7' && text[2] == '>')
        transcript_log(transcript, MAX(text[1] - '0', PRIORITY_CRITICAL), text + 3);
    else
        transcript_log(transcript, AM_LOG_INFO, text);
}

static bool ends_line(char byte) {
    return byte == '\n' || byte == '\0';
}

/* A line that is too long is cut between two characters. */
static bool transcript_is_full(const Transcript *transcript, char next) {
    const bool continues = ((uint8_t)next & 0xc0) == 0x80;

    return transcript->length >= (continues ? LOG_MAX_MESSAGE : LOG_MAX_MESSAGE - 3);
}

size_t transcript_take(Transcript *transcript, const char *bytes, size_t size) {
    size_t n_lines = 0;

    if (!transcript->line)
        transcript->line = malloc(LOG_MAX_MESSAGE + 1);
    for (size_t i = 0; transcript->line && i < size; i++) {
        if (ends_line(bytes[i]) ? bytes[i] == '\n' || transcript->length > 0
                                : transcript_is_full(transcript, bytes[i])) {
            transcript_end_line(transcript);
            n_lines++;
        }
        if (!ends_line(bytes[i]))
            transcript->line[transcript->length++] = bytes[i];
    }
    log_sink_flush(transcript->sink, transcript->package);
    return n_lines;
}

void transcript_finish(Transcript *transcript) {
    if (transcript->length > 0)
        transcript_take(transcript, "", 1);
}

void transcript_take_last(Transcript *transcript, const char *bytes, size_t size) {
    size_t start = size;

    for (size_t n_lines = 0; start > 0 && (n_lines += ends_line(bytes[start - 1])) <= MAX_LAST_LINES;)
        start--;
    if (start > 0) {
        char notice[64];

        transcript_finish(transcript);
        snprintf(notice, sizeof(notice), "amsd has left out %zu bytes here", start);
        transcript_log(transcript, AM_LOG_WARNING, notice);
    }
    if (size > 0)
        transcript_take(transcript, bytes + start, size - start);
}

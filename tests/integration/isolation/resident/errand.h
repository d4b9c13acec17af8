#pragma once

/* What a test has an app, an isolated process or a program try. An errand is a line of words, and its answer a line:
 * "ok" unless it has something to say, or "refused: CAUSE" for a security exception, or "failed: CAUSE". */

#include <libapp/app.h>
#include <stdio.h>

#define ERRAND_INTERFACE "org.test.IErrand"
#define ERRAND_MAX_WORDS 4
#define ERRAND_ANSWER_SIZE 1024

typedef struct Errand {
    const char *words[ERRAND_MAX_WORDS]; /* those after the verb, and then NULL */
    AmBinder *binder;                    /* what came with it, or NULL */
    int fd;                              /* or -1 */
    char answer[ERRAND_ANSWER_SIZE];
} Errand;

typedef struct ErrandKind {
    const char *verb;
    int (*run)(Errand *errand, AmError *error);
} ErrandKind;

/* Each list ends with a zeroed entry. The last is the program's or the package's own. */
extern const ErrandKind system_errands[], own_errands[];

void errand_run(const char *line, Errand *errand);
int errand_answer(Errand *errand, const char *format, ...) AM_PRINTF(2, 3);
/* Keeps a word for the errand "next", which waits for one. */
void errand_hear(const char *word);
/* An object that runs errands. */
AmBinder *errand_new_binder(void);

static inline int errand_call(AmBinder *runner, const char *line, AmBinder *binder, int fd,
                              char answer[ERRAND_ANSWER_SIZE], AmError *error) {
    AM_AUTO(AmParcel) request = NULL;
    AM_AUTO(AmParcel) reply = NULL;
    const char *text = NULL;

    int r = am_binder_prepare(runner, ERRAND_INTERFACE, &request, error);
    if (r >= 0 && (am_parcel_write_string(request, line) < 0 || am_parcel_write_binder(request, binder) < 0 ||
                   am_parcel_write_fd(request, fd) < 0))
        r = -ENOMEM;
    if (r >= 0)
        r = am_binder_call(runner, AM_FIRST_CALL_CODE, request, &reply, error);
    if (r >= 0)
        r = am_parcel_read_string(reply, &text);
    if (r >= 0)
        snprintf(answer, ERRAND_ANSWER_SIZE, "%s", text);
    return r;
}

#pragma once

/* The terminal, for a view that redraws itself. A zeroed Screen stands for plain output, and takes every call. */

#include <libapp/macros.h>
#include <termios.h>

typedef struct Screen {
    bool active;
    bool has_keys;
    struct termios saved;
    int resizes; /* a signalfd, while it is active */
} Screen;

typedef enum ScreenWake {
    SCREEN_DEADLINE,
    SCREEN_RESIZED,
    SCREEN_QUIT, /* the user has typed q, or sent a signal */
} ScreenWake;

/* Does nothing unless standard output is a terminal. Other threads must have SIGWINCH blocked, as they do after
 * interrupt_open(). */
void screen_enter(Screen *screen);
void screen_leave(Screen *screen);
/* Starts a frame, and returns how many lines it may have. Longer lines are cut. */
size_t screen_clear(const Screen *screen);
ScreenWake screen_wait(const Screen *screen, int interrupt, uint64_t deadline);

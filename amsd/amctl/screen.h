#pragma once

/* The terminal, for a view that redraws itself. A zeroed Screen stands for plain output, and takes every call. */

#include <libapp/macros.h>
#include <termios.h>

typedef struct Screen {
    bool active;
    bool has_keys;
    struct termios saved;
} Screen;

/* Does nothing unless standard output is a terminal. */
void screen_enter(Screen *screen);
void screen_leave(Screen *screen);
/* Starts a frame, and returns how many lines it may have. Longer lines are cut. */
size_t screen_clear(const Screen *screen);
/* Waits until `deadline`. False if the user has asked to quit, with q or a signal on `interrupt`. */
bool screen_wait(const Screen *screen, int interrupt, uint64_t deadline);

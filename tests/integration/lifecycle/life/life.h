#pragma once

/* The life package notes each callback in a FIFO, and does what the extras of a start say:
 *
 *     mode    the AmStartMode to return; sticky by default
 *     do      stop, foreground, background, bind, start, crash-once, wait, wait-and-die; linger, which waits in
 *             on_terminate; or outlast, which leaves a waiting thread with a reference to the service
 *     target  the service to bind or start
 *
 * To wait is to take a byte from a second FIFO. The action of a bind may be "null" or "rebind". */

#include <sys/types.h>

/* Beside the instance's root. */
#define LIFE_NOTES "notes"
#define LIFE_GATE "gate"

typedef struct Note {
    pid_t pid;
    char text[252];
} Note;

#pragma once

/* The screens package notes each callback of its activities in a FIFO, as "create A", and aborts at one that is out of
 * order. Under its second name, its A is "other.A".
 *
 * An activity does a deed in a callback if its intent has the callback's name, such as "create" or "pause", as an
 * extra. It also does the deed "do" of a broadcast whose "who" names it, outside any callback. Only a deed that fails
 * is noted, as "start: EPERM". screens.c lists the deeds and their extras. */

#define SCREENS "org.test.screens"
#define OTHER "org.test.other"
#define SCREENS_ORDER "org.test.DO"

/* Beside the instance's root. To wait is to take a byte from the gate. */
#define SCREENS_NOTES "notes"
#define SCREENS_GATE "gate"

typedef struct ScreenNote {
    char text[128];
} ScreenNote;

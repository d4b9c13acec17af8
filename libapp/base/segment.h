#pragma once

/* The memory of the program and of the libraries that it has loaded. */

#include <libapp/macros.h>

typedef enum SegmentKind {
    SEGMENT_CONSTANT,
    SEGMENT_CODE,
    SEGMENT_DATA,
} SegmentKind;

typedef struct Segment {
    SegmentKind kind;
    uint8_t *start; /* of a page */
    size_t size;
    uintptr_t object_start, object_end; /* all segments of the same file lie in between */
} Segment;

typedef void (*SegmentFn)(void *userdata, const Segment *segment);

/* `visit` runs under the loader's lock. */
void segments_visit(SegmentFn visit, void *userdata);
/* Unmaps the pages of code and constants, which come back from the page cache as they are used. Loading a library, and
 * starting a program, map many that nothing needs again. */
void segments_shed(void);

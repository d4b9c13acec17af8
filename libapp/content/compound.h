#pragma once

/* What makes the write or read of a compound value all or nothing, as that of a parcel's own values is. */

#include "binder/parcel.h"

/* In place of the word that a compound value starts with. */
#define COMPOUND_NULL (-1)

typedef struct CompoundMark {
    AmParcel *parcel;
    uint32_t size, position, open_section;
    uint8_t write_depth, read_depth;
} CompoundMark;

/* `parcel` may be NULL: it is the first write or read that refuses it. */
CompoundMark compound_mark(AmParcel *parcel);
/* Returns `result`, and if that is a failure takes the parcel back to the mark. */
int compound_settle(const CompoundMark *mark, int result);

/* Reads a count, or COMPOUND_NULL, of items that each take up at least `item_size` of what remains. */
int compound_read_count(AmParcel *parcel, size_t item_size, int32_t *ret);
int compound_write_count(AmParcel *parcel, size_t count);

/* A record is COMPOUND_NULL, or a marker and a section. Entering returns 0 for the first and 1 for the second. */
int compound_begin_record(AmParcel *parcel);
int compound_enter_record(AmParcel *parcel);

#pragma once

/* Values in memory, as the tables of <libapp/aidl.h> describe them. A slot is always in a state that slot_clear()
 * takes: it starts empty, and whoever fills it links each part in before filling that. So one clear at the top cleans
 * up after a failure at any depth. */

#include <libapp/aidl.h>

/* What one request, reply or value may take up once it is unpacked. A few bytes can stand for a large struct. */
#define SLOT_MAX_UNPACKED (16 * AM_PARCEL_MAX_SIZE)

/* The layout of every array and map. */
typedef struct __attribute__((may_alias)) Items {
    uint8_t *items;
    size_t count;
} Items;

/* The layout of every slot that holds a pointer. */
typedef void *__attribute__((may_alias)) Pointer;

/* How the values of one message are made. */
typedef struct Filler {
    bool borrow; /* strings and byte arrays point at their source, and are not freed */
    size_t spent;
} Filler;

/* A copy of `content`, or zeros where that is NULL. -EMSGSIZE past SLOT_MAX_UNPACKED. */
int filler_allocate(Filler *filler, size_t count, size_t size, const uint8_t *content, void **ret);
/* Stores `text`, which may be NULL, in an empty slot. */
int filler_set_string(Filler *filler, void *slot, const char *text);

bool type_is_scalar(const AmAidlType *type);
/* The bytes that a slot of the type takes. */
size_t type_size(const AmAidlType *type);
/* For the four kinds of container: the distance between items, and where in an item the value lies. */
size_t type_stride(const AmAidlType *type);
size_t type_value_offset(const AmAidlType *type);
/* The flags of the items, given those of their container. */
uint32_t type_item_flags(uint32_t flags);

/* Empty is zero, NULL, or the descriptor -1. */
void slot_init(const AmAidlType *type, void *slot);
void slot_clear(const AmAidlType *type, void *slot, bool borrowed);
bool slot_is_null(const AmAidlType *type, const void *slot);
/* The items of a container. */
Items slot_items(const AmAidlType *type, const void *slot);
/* The field that a union has set; NULL if `tag` names none. */
const AmAidlField *union_field(const AmAidlType *type, int32_t tag);
/* The fields of a parcelable, or the one that a union has set. Returns their count. */
size_t struct_live_fields(const AmAidlType *type, const void *value, const AmAidlField **ret);

/* These fill an empty slot. */
int slot_copy(Filler *filler, const AmAidlType *type, void *slot, const void *source);
/* Gives a container `count` empty items. */
int slot_make_items(Filler *filler, const AmAidlType *type, void *slot, size_t count, Items *ret);
/* Gives an array of scalars a copy of `count` of them. */
int slot_set_scalars(Filler *filler, const AmAidlType *type, void *slot, const uint8_t *scalars, size_t count);
/* Makes a parcelable with empty fields, or a union with the empty field `tag`. */
int slot_make_struct(Filler *filler, const AmAidlType *type, void *slot, int32_t tag, uint8_t **ret);
/* Gives a field that a peer did not send its declared default, or else the emptiest value that is not null. */
int slot_set_default(Filler *filler, const AmAidlField *field, void *slot);

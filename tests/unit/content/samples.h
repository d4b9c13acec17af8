#pragma once

#include <criterion/criterion.h>
#include <libapp/intent.h>

#include "base/util.h"

/* One value of each type, under its type's name. Without `attachments` it has no binder and no descriptor. */
AmBundle *sample_bundle(bool attachments);
/* Every field is set, and the extras are a sample bundle with no attachments. */
AmIntent *sample_intent(void);

/* A parcel of these words, as a peer might forge it. */
#define PARCEL_OF(...) parcel_of_words((const int32_t[]){__VA_ARGS__}, ARRAY_SIZE(((const int32_t[]){__VA_ARGS__})))
AmParcel *parcel_of_words(const int32_t *words, size_t count);

/* Gives `read_back` each truncation of `parcel`, which it must refuse, and many corruptions, which it may. It returns
 * what the read did, and frees what that made. */
void assert_survives_damage(const AmParcel *parcel, int (*read_back)(AmParcel *parcel));

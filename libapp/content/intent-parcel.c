/* An intent in a parcel, and so in the daemon's records: a record of the action, type, identifier, package, data,
 * component, flags, the categories in rising order, and the extras. A later release may add fields behind those. */

#include "base/text.h"
#include "content/compound.h"
#include "content/intent.h"

/* The record's marker and length. */
#define RECORD_HEAD_SIZE 8
/* An empty string. */
#define MIN_WIRE_CATEGORY_SIZE 8

static int intent_write_record(AmParcel *parcel, const AmIntent *intent) {
    int r = compound_begin_record(parcel);

    for (IntentText field = 0; r >= 0 && field < INTENT_TEXT_COUNT; field++)
        r = am_parcel_write_string(parcel, intent->texts[field]);
    if (r >= 0)
        r = am_uri_write(parcel, intent->data);
    if (r >= 0)
        r = am_component_name_write(parcel, intent->component);
    if (r >= 0)
        r = am_parcel_write_int32(parcel, (int32_t)intent->flags);
    if (r >= 0)
        r = compound_write_count(parcel, intent->n_categories);
    for (size_t i = 0; r >= 0 && i < intent->n_categories; i++)
        r = am_parcel_write_string(parcel, intent->categories[i]);
    if (r >= 0)
        r = am_bundle_write(parcel, &intent->extras);
    return r < 0 ? r : am_parcel_end_section(parcel);
}

int am_intent_write(AmParcel *parcel, const AmIntent *intent) {
    const CompoundMark mark = compound_mark(parcel);

    int r = intent ? intent_write_record(parcel, intent) : am_parcel_write_int32(parcel, COMPOUND_NULL);
    if (r >= 0 && am_parcel_size(parcel) - mark.size > AM_INTENT_MAX_SIZE)
        r = -EMSGSIZE;
    return compound_settle(&mark, r);
}

int am_intent_check_size(const AmIntent *intent, AmError *error) {
    AmParcel parcel;

    if (!intent)
        return 0;

    parcel_init(&parcel);
    const int r = intent_write_record(&parcel, intent);
    const size_t size = am_parcel_size(&parcel);
    parcel_deinit(&parcel);

    if (r == -EMSGSIZE)
        return am_error_set_errno(error, r, "the intent is past the limit of %zu MiB and %d descriptors",
                                  AM_INTENT_MAX_SIZE >> 20, AM_PARCEL_MAX_FDS);
    if (r < 0)
        return am_error_set_errno(error, r, "cannot measure the intent: %m");
    if (size > AM_INTENT_MAX_SIZE)
        return am_error_set_errno(error, EMSGSIZE,
                                  "the intent takes %zu bytes, past the limit of %zu MiB: pass large data as a "
                                  "descriptor or through a provider",
                                  size, AM_INTENT_MAX_SIZE >> 20);
    return 0;
}

static int intent_read_texts(AmParcel *parcel, AmIntent *intent) {
    int r = 0;

    for (IntentText field = 0; r >= 0 && field < INTENT_TEXT_COUNT; field++) {
        const char *text;

        r = am_parcel_read_string(parcel, &text);
        if (r >= 0)
            r = text_replace(&intent->texts[field], text);
    }
    return r;
}

/* In any other order, adding them would take quadratic time. */
static int intent_read_categories(AmParcel *parcel, AmIntent *intent) {
    const char *previous = NULL, *category;
    int32_t count;

    int r = compound_read_count(parcel, MIN_WIRE_CATEGORY_SIZE, &count);
    for (int32_t i = 0; r >= 0 && i < count; i++) {
        r = am_parcel_read_string(parcel, &category);
        if (r < 0)
            return r;
        if (!category || (previous && strcmp(previous, category) >= 0))
            return -EBADMSG;
        r = am_intent_add_category(intent, category);
        previous = category;
    }
    return r;
}

static int intent_read_fields(AmParcel *parcel, unsigned extras_levels, AmIntent *intent) {
    int32_t flags = 0;

    int r = intent_read_texts(parcel, intent);
    if (r >= 0)
        r = am_uri_read(parcel, &intent->data);
    if (r >= 0)
        r = am_component_name_read(parcel, &intent->component);
    if (r >= 0)
        r = am_parcel_read_int32(parcel, &flags);
    intent->flags = (uint32_t)flags;
    if (r >= 0)
        r = intent_read_categories(parcel, intent);
    return r < 0 ? r : bundle_read_into(parcel, extras_levels, &intent->extras);
}

int intent_read(AmParcel *parcel, unsigned extras_levels, AmIntent **ret) {
    AM_AUTO(AmIntent) intent = NULL;

    int r = compound_enter_record(parcel);
    if (r > 0) {
        if (am_parcel_remaining(parcel) > AM_INTENT_MAX_SIZE - RECORD_HEAD_SIZE)
            return -EMSGSIZE;
        intent = am_intent_new(NULL);
        r = intent ? intent_read_fields(parcel, extras_levels, intent) : -ENOMEM;
        if (r >= 0)
            r = am_parcel_leave_section(parcel);
    }
    if (r < 0)
        return r;
    *ret = AM_TAKE(intent);
    return 0;
}

int am_intent_read(AmParcel *parcel, AmIntent **ret) {
    const CompoundMark mark = compound_mark(parcel);

    return ret ? compound_settle(&mark, intent_read(parcel, AM_VALUE_MAX_DEPTH, ret)) : -EINVAL;
}

/* On the wire: whether there is a filter, then a section with its priority and, to the section's end, its rules. */

#include "content/intent-filter-rules.h"

/* No less than a rule takes up beside its text. */
#define RULE_OVERHEAD 16

static bool filter_fits(const AmIntentFilter *filter) {
    size_t size = sizeof(int32_t);

    for (size_t i = 0; i < filter->n_rules; i++)
        size += RULE_OVERHEAD + strlen(filter->rules[i].text);
    return size <= AM_INTENT_MAX_SIZE;
}

static int rule_write(AmParcel *parcel, const FilterRule *rule) {
    int r = am_parcel_write_int32(parcel, (int32_t)rule->part);

    if (r >= 0)
        r = am_parcel_write_int32(parcel, rule->detail);
    return r < 0 ? r : am_parcel_write_string(parcel, rule->text);
}

int am_intent_filter_write(AmParcel *parcel, const AmIntentFilter *filter) {
    if (filter && !filter_fits(filter))
        return -EMSGSIZE;

    int r = am_parcel_write_bool(parcel, filter);
    if (r < 0 || !filter)
        return r;
    r = am_parcel_begin_section(parcel);
    if (r < 0)
        return r;
    r = am_parcel_write_int32(parcel, filter->priority);
    for (size_t i = 0; r >= 0 && i < filter->n_rules; i++)
        r = rule_write(parcel, &filter->rules[i]);
    const int ended = am_parcel_end_section(parcel);
    return r < 0 ? r : ended;
}

static int rule_read(AmParcel *parcel, AmIntentFilter *filter) {
    int32_t part = 0, detail = 0;
    const char *text = NULL;
    int r = am_parcel_read_int32(parcel, &part);

    if (r >= 0)
        r = am_parcel_read_int32(parcel, &detail);
    if (r >= 0)
        r = am_parcel_read_string(parcel, &text);
    if (r >= 0)
        r = intent_filter_add_rule(filter, (FilterPart)part, text, detail);
    return r == -EINVAL ? -EBADMSG : r;
}

static int filter_read_section(AmParcel *parcel, AmIntentFilter *filter) {
    if (am_parcel_remaining(parcel) > AM_INTENT_MAX_SIZE)
        return -EMSGSIZE;

    int r = am_parcel_read_int32(parcel, &filter->priority);
    while (r >= 0 && am_parcel_remaining(parcel) > 0)
        r = rule_read(parcel, filter);
    return r;
}

int am_intent_filter_read(AmParcel *parcel, AmIntentFilter **ret) {
    bool present = false;
    int r = ret ? am_parcel_read_bool(parcel, &present) : -EINVAL;

    if (r < 0)
        return r;
    if (!present) {
        *ret = NULL;
        return 0;
    }

    AM_AUTO(AmIntentFilter) filter = am_intent_filter_new(NULL);
    r = filter ? am_parcel_enter_section(parcel) : -ENOMEM;
    if (r < 0)
        return r;
    r = filter_read_section(parcel, filter);
    const int left = am_parcel_leave_section(parcel);
    if (r < 0 || left < 0)
        return r < 0 ? r : left;
    *ret = AM_TAKE(filter);
    return 0;
}

/* On the wire: whether there is a filter, then a section with its priority and, to the section's end, its rules. */

#include "content/compound.h"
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

static int filter_write_section(AmParcel *parcel, const AmIntentFilter *filter) {
    int r = filter_fits(filter) ? am_parcel_begin_section(parcel) : -EMSGSIZE;

    if (r >= 0)
        r = am_parcel_write_int32(parcel, filter->priority);
    for (size_t i = 0; r >= 0 && i < filter->n_rules; i++)
        r = rule_write(parcel, &filter->rules[i]);
    return r < 0 ? r : am_parcel_end_section(parcel);
}

int am_intent_filter_write(AmParcel *parcel, const AmIntentFilter *filter) {
    const CompoundMark mark = compound_mark(parcel);

    const int r = am_parcel_write_bool(parcel, filter);
    return compound_settle(&mark, r < 0 || !filter ? r : filter_write_section(parcel, filter));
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

static int filter_read_section(AmParcel *parcel, AmIntentFilter **ret) {
    AM_AUTO(AmIntentFilter) filter = am_intent_filter_new(NULL);

    int r = filter ? am_parcel_enter_section(parcel) : -ENOMEM;
    if (r < 0)
        return r;
    if (am_parcel_remaining(parcel) > AM_INTENT_MAX_SIZE)
        return -EMSGSIZE;

    r = am_parcel_read_int32(parcel, &filter->priority);
    while (r >= 0 && am_parcel_remaining(parcel) > 0)
        r = rule_read(parcel, filter);
    if (r >= 0)
        r = am_parcel_leave_section(parcel);
    if (r < 0)
        return r;
    *ret = AM_TAKE(filter);
    return 0;
}

int am_intent_filter_read(AmParcel *parcel, AmIntentFilter **ret) {
    const CompoundMark mark = compound_mark(parcel);
    bool present = false;

    int r = ret ? am_parcel_read_bool(parcel, &present) : -EINVAL;
    if (r >= 0)
        r = present ? filter_read_section(parcel, ret) : am_intent_filter_copy(NULL, ret);
    return compound_settle(&mark, r);
}

#include "amsd/broadcast/effort.h"

#include "base/util.h"
#include "content/intent-filter-rules.h"

/* A manifest's filters are an administrator's choice; these are anyone's. */
#define MAX_FILTER_SIZE ((size_t)64 * 1024)
/* A step is a byte of the URI that a rule reads, or so many bytes of the filter. */
#define BYTES_PER_STEP 16
#define STEPS_PER_REQUEST (UINT64_C(4) << 20)
/* What any try may take, however many there are. */
#define LEAST_STEPS 256

static bool rule_scans(const FilterRule *rule) {
    if (rule->part == FILTER_HOST)
        return rule->text[0] == '*';
    return rule->detail == AM_PATTERN_GLOB || rule->detail == AM_PATTERN_SUFFIX;
}

int effort_measure(const AmIntentFilter *filter, const char *permission, Effort *ret, AmError *error) {
    Effort effort = {.size = permission ? strlen(permission) : 0};

    for (size_t i = 0; i < filter->n_rules; i++) {
        effort.size += sizeof(FilterRule) + strlen(filter->rules[i].text);
        effort.n_scans += rule_scans(&filter->rules[i]);
    }
    if (effort.size > MAX_FILTER_SIZE)
        return am_error_set_errno(error, EMSGSIZE,
                                  "the filter takes %zu bytes, past the limit of %zu KiB for a receiver's", effort.size,
                                  MAX_FILTER_SIZE / 1024);
    *ret = effort;
    return 0;
}

/* The rules are gone through again for each category, up to the first that the filter lacks. */
bool effort_is_affordable(Effort effort, const Message *message, size_t n_tries) {
    const uint64_t pass = effort.size / BYTES_PER_STEP;
    const uint64_t steps = pass * (1 + MIN(pass, am_intent_get_category_count(message->intent))) +
                           (uint64_t)effort.n_scans * message->uri_length;

    return steps <= LEAST_STEPS || steps <= STEPS_PER_REQUEST / n_tries;
}

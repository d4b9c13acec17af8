#include "app/intent-type.h"

#include <libapp/content.h>

#include "content/content-uri.h"

AmIntent *intent_resolve_type(const AmIntent *intent) {
    const AmUri *data = am_intent_get_data(intent);
    AM_AUTO(AmIntent) typed = NULL;
    AM_AUTO(char) type = NULL;

    if (am_intent_get_component(intent) || am_intent_get_type(intent) || !content_uri_is(data) ||
        am_content_get_type(am_uri_to_string(data), &type, NULL) < 0 || !type || am_intent_copy(intent, &typed) < 0 ||
        am_intent_set_data_and_type(typed, data, type) < 0)
        return NULL;
    return AM_TAKE(typed);
}

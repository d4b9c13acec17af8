/* These run thousands of times, and an assertion that passes is a message to the runner, so they only ever fail. */

#include "tests/unit/intent-filter/sample.h"

#include <criterion/criterion.h>

#include "base/text.h"

AmIntent *sample_intent(Query query) {
    AM_AUTO(AmUri) uri = am_uri_parse(query.uri);
    AmIntent *intent = am_intent_new(query.action);

    if (am_intent_set_data_and_type(intent, uri, query.type) < 0 ||
        (query.category && am_intent_add_category(intent, query.category) < 0))
        cr_assert_fail("cannot make the intent");
    return intent;
}

Manifest *sample_manifest(const char *rules, size_t id, size_t number) {
    AM_AUTO(char) define = text_format("n=%zu", number);
    AM_AUTO(char) text = text_format("<manifest package='p%zu'><application><receiver name='R' exported='true'>"
                                     "<intent-filter>%s</intent-filter></receiver></application></manifest>",
                                     id, rules);
    const ManifestOptions options = {.defines = (const char *[]){define}, .n_defines = 1};
    Manifest *manifest = NULL;

    if (manifest_parse((const uint8_t *)text, strlen(text), "m", &options, &manifest, NULL) < 0 ||
        manifest->errors.count > 0)
        cr_assert_fail("%s", text);
    return manifest;
}

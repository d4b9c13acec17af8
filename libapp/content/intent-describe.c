/* An intent as a line of a log, in the words that Android's logs use. Its length is bounded, whatever a peer sent. */

#include <inttypes.h>
#include <libapp/intent.h>
#include <stdio.h>

#include "base/text.h"

#define SHOWN_LENGTH 256
#define SHOWN_ITEMS 16

typedef const char *(*ItemFn)(const AmIntent *intent, size_t index);

static void describe_text(FILE *stream, const char *before, const char *text) {
    if (text)
        fprintf(stream, "%s%.*s%s", before, SHOWN_LENGTH, text,
                strnlen(text, SHOWN_LENGTH + 1) > SHOWN_LENGTH ? "..." : "");
}

static void describe_list(FILE *stream, const char *opening, const AmIntent *intent, ItemFn item) {
    if (!item(intent, 0))
        return;
    for (size_t i = 0; i < SHOWN_ITEMS; i++)
        describe_text(stream, i == 0 ? opening : ",", item(intent, i));
    fputs(item(intent, SHOWN_ITEMS) ? ",...]" : "]", stream);
}

static const char *extra_key_at(const AmIntent *intent, size_t index) {
    return am_bundle_key_at(am_intent_get_extras(intent), index);
}

char *am_intent_describe(const AmIntent *intent) {
    AM_AUTO(char) text = NULL;
    size_t size;

    if (!intent)
        return strdup("null");

    FILE *stream = open_memstream(&text, &size);
    if (!stream)
        return NULL;

    fputs("Intent {", stream);
    describe_text(stream, " act=", am_intent_get_action(intent));
    describe_list(stream, " cat=[", intent, am_intent_get_category);
    describe_text(stream, " dat=", am_uri_to_string(am_intent_get_data(intent)));
    describe_text(stream, " typ=", am_intent_get_type(intent));
    describe_text(stream, " id=", am_intent_get_identifier(intent));
    if (am_intent_get_flags(intent) != 0)
        fprintf(stream, " flg=%#" PRIx32, am_intent_get_flags(intent));
    describe_text(stream, " pkg=", am_intent_get_package(intent));
    describe_text(stream, " cmp=", am_component_name_to_string(am_intent_get_component(intent)));
    describe_list(stream, " extras=[", intent, extra_key_at);
    fputs(" }", stream);

    const bool failed = ferror(stream);
    return fclose(stream) != 0 || failed || !text ? NULL : text_escape(text);
}

/* Which element goes where. Whatever else a manifest holds is passed over, with a warning only if it looks like a slip:
 * Android has far more words than amsd has a use for. */

#include <strings.h>

#include "amsd/package/manifest-reader.h"
#include "base/suggestion.h"
#include "base/text.h"
#include "base/util.h"

typedef enum Scope {
    IN_FILE = 1 << 0,
    IN_MANIFEST = 1 << 1,
    IN_APPLICATION = 1 << 2,
    IN_COMPONENT = 1 << 3,
    IN_PROVIDER = 1 << 4,
    IN_FILTER = 1 << 5,
} Scope;

struct ElementRule {
    const char *name;
    Scope place;
    Scope opens; /* the places that its inside is */
    bool (*read)(Reader *reader);
    void (*end)(Reader *reader);
};

static const ElementRule file_rule = {.opens = IN_FILE};

static const ElementRule element_rules[] = {
    {"manifest", IN_FILE, IN_MANIFEST, read_manifest, NULL},
    {"permission", IN_MANIFEST, 0, read_permission, NULL},
    {"uses-permission", IN_MANIFEST, 0, read_uses_permission, NULL},
    {"uses-permission-sdk-23", IN_MANIFEST, 0, read_uses_permission, NULL},
    {"application", IN_MANIFEST, IN_APPLICATION, read_application, NULL},
    {"service", IN_APPLICATION, IN_COMPONENT, read_service, NULL},
    {"receiver", IN_APPLICATION, IN_COMPONENT, read_receiver, NULL},
    {"provider", IN_APPLICATION, IN_COMPONENT | IN_PROVIDER, read_provider, NULL},
    {"activity", IN_APPLICATION, IN_COMPONENT, read_activity, NULL},
    {"activity-alias", IN_APPLICATION, IN_COMPONENT, read_activity_alias, NULL},
    {"path-permission", IN_PROVIDER, 0, read_path_permission, NULL},
    {"grant-uri-permission", IN_PROVIDER, 0, read_grant_uri_permission, NULL},
    {"intent-filter", IN_COMPONENT, IN_FILTER, read_intent_filter, end_intent_filter},
    {"action", IN_FILTER, 0, read_action, NULL},
    {"category", IN_FILTER, 0, read_category, NULL},
    {"data", IN_FILTER, 0, read_data, NULL},
};

static const char *place_name(Scope place) {
    switch (place) {
    case IN_FILE:
        return "at the top of the file";
    case IN_MANIFEST:
        return "directly inside <manifest>";
    case IN_APPLICATION:
        return "directly inside <application>";
    case IN_COMPONENT:
        return "directly inside a component";
    case IN_PROVIDER:
        return "directly inside <provider>";
    default:
        return "directly inside <intent-filter>";
    }
}

static void offer(Suggestion *suggestion, const char *candidate) {
    if (strcasecmp(suggestion->word, candidate) == 0)
        *suggestion = (Suggestion){.word = suggestion->word, .best = candidate};
    else
        suggestion_offer(suggestion, candidate);
}

static const ElementRule *find_rule(Reader *reader, const ElementRule *parent, const XmlElement *element) {
    Suggestion suggestion = {.word = element->name};

    for (const ElementRule *rule = element_rules; rule < element_rules + ARRAY_SIZE(element_rules); rule++) {
        if (!text_equal(rule->name, element->name))
            continue;
        if (rule->place & parent->opens)
            return rule;
        reader_warn(reader, element->line, "<%s> is passed over here; it belongs %s", rule->name,
                    place_name(rule->place));
        return NULL;
    }

    for (size_t i = 0; i < ARRAY_SIZE(element_rules); i++)
        if (element_rules[i].place & parent->opens)
            offer(&suggestion, element_rules[i].name);
    if (suggestion.best)
        reader_warn(reader, element->line, "<%s> is unknown and passed over; did you mean <%s>?", element->name,
                    suggestion.best);
    return NULL;
}

static bool is_removed(const XmlElement *element) {
    for (size_t i = 0; i < element->n_attributes; i++) {
        const XmlAttribute *attribute = &element->attributes[i];

        if (attribute->namespace == XML_NAMESPACE_TOOLS && text_equal(attribute->name, "node"))
            return strcasestr(attribute->value, "remove");
    }
    return false;
}

static void check_spelling(Reader *reader, const XmlAttribute *attribute) {
    Suggestion suggestion = {.word = attribute->name};

    if (attribute->namespace == XML_NAMESPACE_TOOLS)
        return;
    for (size_t i = 0; i < reader->n_asked; i++)
        offer(&suggestion, reader->asked[i].name);

    if (!suggestion.best)
        return;
    if (!text_equal(suggestion.best, attribute->name))
        reader_warn(reader, attribute->line, "the attribute %s is unknown and passed over; did you mean %s?",
                    attribute->name, suggestion.best);
    else if (attribute->namespace == XML_NAMESPACE_FOREIGN)
        reader_warn(reader, attribute->line,
                    "the attribute %s is passed over because of its prefix; did you mean android:%s?", attribute->name,
                    attribute->name);
}

static const ElementRule *read_element(Reader *reader, const ElementRule *parent, const XmlElement *element) {
    const bool is_own = element->namespace == XML_NAMESPACE_OWN;

    if (parent == &file_rule && !(is_own && text_equal(element->name, "manifest"))) {
        reader_error(reader, element->line, "the file starts with <%s>, and a manifest with <manifest>", element->name);
        return NULL;
    }

    const ElementRule *rule =
        is_own && (parent == &file_rule || !is_removed(element)) ? find_rule(reader, parent, element) : NULL;
    if (!rule)
        return NULL;

    reader->element = element;
    const bool enter = rule->read(reader);
    for (size_t i = 0; i < element->n_attributes; i++)
        check_spelling(reader, &element->attributes[i]);
    reader_end_element(reader);
    return enter ? rule : NULL;
}

static void on_open(const XmlElement *element, void *userdata) {
    Reader *reader = userdata;
    const ElementRule *parent = reader->depth == 0 ? &file_rule : reader->rules[reader->depth];

    reader->depth++;
    reader->rules[reader->depth] = parent && !reader->out_of_memory ? read_element(reader, parent, element) : NULL;
}

static void on_close(void *userdata) {
    Reader *reader = userdata;
    const ElementRule *rule = reader->rules[reader->depth--];

    if (rule && rule->end)
        rule->end(reader);
}

const XmlHandlers grammar_handlers = {.open = on_open, .close = on_close};

/* Prefixes are resolved here and not by expat, which would refuse an android: prefix that nobody declared. */

#include <expat.h>

#include "amsd/package/xml.h"
#include "base/text.h"
#include "base/util.h"

#define ANDROID_URI "http://schemas.android.com/apk/res/android"
#define TOOLS_URI "http://schemas.android.com/tools"

typedef struct Prefix {
    char *name;
    XmlNamespace namespace;
    unsigned depth; /* of the element that declares it */
} Prefix;

typedef struct XmlParser {
    XML_Parser expat;
    const char *text;
    uint32_t lines_skipped;
    const XmlHandlers *handlers;
    void *userdata;
    unsigned depth;
    Prefix prefixes[XML_MAX_PREFIXES];
    size_t n_prefixes;
    int result;
    uint32_t *error_line;
    AmError *error;
} XmlParser;

AM_DEFINE_CLEANUP(XmlAttribute, free);

static uint32_t parser_line(const XmlParser *parser) {
    return (uint32_t)XML_GetCurrentLineNumber(parser->expat) + parser->lines_skipped;
}

static void parser_stop(XmlParser *parser, int result) {
    parser->result = result;
    *parser->error_line = parser_line(parser);
    XML_StopParser(parser->expat, XML_FALSE);
}

static bool has_prefix(const char *qualified, const char *prefix) {
    const char *rest = text_skip_prefix(qualified, prefix);

    return rest && *rest == ':';
}

static XmlNamespace parser_namespace(const XmlParser *parser, const char *qualified) {
    if (!strchr(qualified, ':'))
        return XML_NAMESPACE_OWN;
    for (size_t i = parser->n_prefixes; i > 0; i--)
        if (has_prefix(qualified, parser->prefixes[i - 1].name))
            return parser->prefixes[i - 1].namespace;
    if (has_prefix(qualified, "android"))
        return XML_NAMESPACE_OWN;
    return has_prefix(qualified, "tools") ? XML_NAMESPACE_TOOLS : XML_NAMESPACE_FOREIGN;
}

static const char *local_name(const char *qualified) {
    const char *colon = strchr(qualified, ':');

    return colon ? colon + 1 : qualified;
}

/* A slip in the URI of android: must not drop every attribute, a permission among them. */
static XmlNamespace declared_namespace(const char *prefix, const char *uri, const char *root) {
    if (strstr(uri, TOOLS_URI))
        return XML_NAMESPACE_TOOLS;
    if (strstr(uri, ANDROID_URI) || text_equal(prefix, "android") || (root && has_prefix(root, prefix)))
        return XML_NAMESPACE_OWN;
    return text_equal(prefix, "tools") ? XML_NAMESPACE_TOOLS : XML_NAMESPACE_FOREIGN;
}

static int parser_declare_prefixes(XmlParser *parser, const char *element, const char **pairs) {
    for (; *pairs; pairs += 2) {
        const char *prefix = text_skip_prefix(pairs[0], "xmlns:");

        if (!prefix)
            continue;
        if (parser->n_prefixes == XML_MAX_PREFIXES)
            return am_error_set_errno(parser->error, EBADMSG, "there are more than the limit of %d namespace prefixes",
                                      XML_MAX_PREFIXES);
        char *name = strdup(prefix);
        if (!name)
            return -ENOMEM;
        parser->prefixes[parser->n_prefixes++] = (Prefix){
            .name = name,
            .namespace = declared_namespace(prefix, pairs[1], parser->depth == 1 ? element : NULL),
            .depth = parser->depth,
        };
    }
    return 0;
}

static void parser_drop_prefixes(XmlParser *parser, unsigned depth) {
    while (parser->n_prefixes > 0 && parser->prefixes[parser->n_prefixes - 1].depth >= depth)
        free(parser->prefixes[--parser->n_prefixes].name);
}

/* expat has no line for an attribute. It lists them as they are written, so the Nth is at the tag's Nth quoted value.
 */
static void parser_fill_attributes(const XmlParser *parser, const char **pairs, XmlAttribute *attributes,
                                   size_t count) {
    const char *counted = parser->text + XML_GetCurrentByteIndex(parser->expat);
    const char *rest = counted;
    uint32_t line = parser_line(parser);

    for (size_t i = 0; i < count; i++) {
        const char *name = pairs[2 * i];
        const char *quote = strpbrk(rest, "\"'");

        line = xml_line_after(line, counted, (size_t)(quote - counted));
        counted = quote;
        rest = strchr(quote + 1, *quote) + 1;
        attributes[i] = (XmlAttribute){parser_namespace(parser, name), local_name(name), pairs[2 * i + 1], line};
        if (has_prefix(name, "xmlns"))
            attributes[i].name = name;
    }
}

static int parser_open(XmlParser *parser, const char *name, const char **pairs) {
    if (++parser->depth > XML_MAX_DEPTH)
        return am_error_set_errno(parser->error, EBADMSG, "elements nest deeper than the limit of %d levels",
                                  XML_MAX_DEPTH);
    const int r = parser_declare_prefixes(parser, name, pairs);
    if (r < 0)
        return r;

    const size_t count = (size_t)XML_GetSpecifiedAttributeCount(parser->expat) / 2;
    AM_AUTO(XmlAttribute) attributes = calloc(count + 1, sizeof(*attributes));
    if (!attributes)
        return -ENOMEM;
    parser_fill_attributes(parser, pairs, attributes, count);

    const XmlElement element = {parser_namespace(parser, name), local_name(name), parser_line(parser), attributes,
                                count};
    parser->handlers->open(&element, parser->userdata);
    return 0;
}

static void on_start(void *userdata, const char *name, const char **pairs) {
    XmlParser *parser = userdata;
    const int r = parser->result < 0 ? 0 : parser_open(parser, name, pairs);

    if (r < 0)
        parser_stop(parser, r);
}

static void on_end(void *userdata, UNUSED const char *name) {
    XmlParser *parser = userdata;

    if (parser->result < 0)
        return;
    parser_drop_prefixes(parser, parser->depth--);
    parser->handlers->close(parser->userdata);
}

/* Beside entities, a DTD could give attributes default values that the reader of the file does not see. */
static void on_doctype(void *userdata, UNUSED const char *name, const char *system_id, UNUSED const char *public_id,
                       int has_internal_subset) {
    XmlParser *parser = userdata;

    if (system_id || has_internal_subset)
        parser_stop(parser, am_error_set_errno(parser->error, EBADMSG,
                                               "a manifest cannot have a DTD or entities; remove the <!DOCTYPE>"));
}

static const char *describe_failure(enum XML_Error code, bool in_element) {
    switch (code) {
    case XML_ERROR_NO_ELEMENTS:
        return in_element ? "the file ends before its elements are closed" : "the file has no <manifest> element";
    case XML_ERROR_INVALID_TOKEN:
        return "not well-formed XML; look for a missing or curly quote, or for a bare & or <";
    case XML_ERROR_TAG_MISMATCH:
        return "mismatched tag: this is not the end of the element that is open; look above for a missing / or end tag";
    default:
        return XML_ErrorString(code);
    }
}

int xml_parse(const uint8_t *bytes, size_t size, const XmlHandlers *handlers, void *userdata, uint32_t *error_line,
              AmError *error) {
    AM_AUTO(char) text = NULL;
    const int r = xml_decode(bytes, size, &text, error_line, error);

    if (r < 0)
        return r;

    const size_t blank = strspn(text, " \t\n");
    XmlParser parser = {
        .expat = XML_ParserCreate("UTF-8"),
        .text = text + blank,
        .lines_skipped = xml_line_after(0, text, blank),
        .handlers = handlers,
        .userdata = userdata,
        .error_line = error_line,
        .error = error,
    };
    if (!parser.expat)
        return -ENOMEM;
    XML_SetUserData(parser.expat, &parser);
    XML_SetElementHandler(parser.expat, on_start, on_end);
    XML_SetStartDoctypeDeclHandler(parser.expat, on_doctype);

    if (XML_Parse(parser.expat, parser.text, (int)strlen(parser.text), XML_TRUE) != XML_STATUS_OK &&
        parser.result == 0) {
        const enum XML_Error code = XML_GetErrorCode(parser.expat);

        *error_line = parser_line(&parser);
        parser.result = am_error_set_errno(error, code == XML_ERROR_NO_MEMORY ? ENOMEM : EBADMSG, "%s",
                                           describe_failure(code, parser.depth > 0));
    }
    parser_drop_prefixes(&parser, 0);
    XML_ParserFree(parser.expat);
    return parser.result;
}

#pragma once

/* XML as a stream of elements, in UTF-8 and with line numbers, whatever encoding the file is in. */

#include <libapp/error.h>

#define XML_MAX_DEPTH 64
#define XML_MAX_PREFIXES 256

typedef enum XmlNamespace {
    XML_NAMESPACE_OWN, /* none, Android's, or that of the root element */
    XML_NAMESPACE_TOOLS,
    XML_NAMESPACE_FOREIGN,
} XmlNamespace;

/* Names come without their prefix. */
typedef struct XmlAttribute {
    XmlNamespace namespace;
    const char *name;
    const char *value;
    uint32_t line;
} XmlAttribute;

typedef struct XmlElement {
    XmlNamespace namespace;
    const char *name;
    uint32_t line;
    const XmlAttribute *attributes;
    size_t n_attributes;
} XmlElement;

/* What a handler is given lasts until it returns. */
typedef struct XmlHandlers {
    void (*open)(const XmlElement *element, void *userdata);
    void (*close)(void *userdata);
} XmlHandlers;

/* -EBADMSG, with the cause in `error` and its line in `*error_line`, for a file that is not well-formed. */
int xml_parse(const uint8_t *bytes, size_t size, const XmlHandlers *handlers, void *userdata, uint32_t *error_line,
              AmError *error);

/* Turns a file into UTF-8 with \n for every line end and no byte-order mark. The result has no NUL but its last. It
 * fails as xml_parse() does. */
int xml_decode(const uint8_t *bytes, size_t size, char **ret, uint32_t *error_line, AmError *error);
/* The line on which the byte `length` of `text` lies, if the text starts on `first_line`. */
uint32_t xml_line_after(uint32_t first_line, const char *text, size_t length);

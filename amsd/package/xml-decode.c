/* expat knows few encodings and wants its declaration on the first byte, so the text is decoded before it gets there.
 * The encoding comes from a byte-order mark, else from the zero bytes of a wide one, else from the declaration. It is
 * never guessed: a file that says nothing has to be UTF-8. */

#include <iconv.h>
#include <stdio.h>
#include <strings.h>

#include "amsd/package/xml.h"
#include "base/text.h"
#include "base/util.h"

#define SPACE " \t\r\n"

typedef struct Encoding {
    char name[48];
    bool stated;
} Encoding;

static const char *marked_encoding(const uint8_t *bytes, size_t size) {
    static const struct {
        const char *mark;
        size_t size;
        const char *name;
    } marks[] = {
        {"\xff\xfe\0\0", 4, "UTF-32LE"}, {"\0\0\xfe\xff", 4, "UTF-32BE"}, {"\xef\xbb\xbf", 3, "UTF-8"},
        {"\xff\xfe", 2, "UTF-16LE"},     {"\xfe\xff", 2, "UTF-16BE"},
    };

    for (size_t i = 0; i < ARRAY_SIZE(marks); i++)
        if (size >= marks[i].size && memcmp(bytes, marks[i].mark, marks[i].size) == 0)
            return marks[i].name;

    /* The first two characters of XML are all but always ASCII. */
    if (size < 4 || (bytes[0] && bytes[1]))
        return NULL;
    if (bytes[0])
        return bytes[2] ? "UTF-16LE" : "UTF-32LE";
    return bytes[1] ? "UTF-16BE" : "UTF-32BE";
}

/* Editors write the first name and mean the second. iconv's own Shift_JIS would turn a backslash into a yen sign. */
static const char *encoding_as_meant(const char *name) {
    static const char *const meanings[][2] = {
        {"Shift_JIS", "CP932"}, {"Shift-JIS", "CP932"},      {"SJIS", "CP932"},   {"x-sjis", "CP932"},
        {"GB2312", "GBK"},      {"ks_c_5601-1987", "CP949"}, {"EUC-KR", "CP949"},
    };

    for (size_t i = 0; i < ARRAY_SIZE(meanings); i++)
        if (strcasecmp(name, meanings[i][0]) == 0)
            return meanings[i][1];

    /* A declaration that could be read as ASCII is not in a wide encoding: the file was saved again since. */
    if (strncasecmp(name, "UTF-16", 6) == 0 || strncasecmp(name, "UTF-32", 6) == 0 || strcasecmp(name, "unicode") == 0)
        return "UTF-8";
    return name;
}

static void read_declared_encoding(const uint8_t *bytes, size_t size, Encoding *encoding) {
    char declaration[256] = "";

    for (; size > 0 && *bytes && strchr(SPACE, *bytes); size--)
        bytes++;
    if (size > 0)
        memcpy(declaration, bytes, MIN(size, sizeof(declaration) - 1));
    declaration[strcspn(declaration, ">")] = '\0';

    const char *field = text_skip_prefix(declaration, "<?xml") ? strstr(declaration, "encoding") : NULL;
    encoding->stated = field && sscanf(field, "encoding = %*1[\"'] %47[A-Za-z0-9._-]", encoding->name) == 1;
}

uint32_t xml_line_after(uint32_t first_line, const char *text, size_t length) {
    for (size_t i = 0; i < length; i++)
        first_line += text[i] == '\n';
    return first_line;
}

/* Works in place, and returns the new length. */
static size_t normalise(char *text, size_t length) {
    size_t kept = 0;

    while (length > 0 && (text[length - 1] == '\0' || text[length - 1] == '\x1a'))
        length--;
    text[length] = '\0';

    size_t i = 0;
    while (text_skip_prefix(text + i, "\xef\xbb\xbf"))
        i += 3;
    for (; i < length; i++) {
        if (text[i] != '\r')
            text[kept++] = text[i];
        else if (text[i + 1] != '\n')
            text[kept++] = '\n';
    }
    text[kept] = '\0';
    return kept;
}

static int fail_bytes(const Encoding *encoding, uint8_t byte, AmError *error) {
    if (encoding->stated)
        return am_error_set_errno(
            error, EBADMSG, "the byte 0x%02x is not valid %s; save the file as UTF-8, or declare its real encoding",
            byte, encoding->name);
    return am_error_set_errno(
        error, EBADMSG,
        "the byte 0x%02x is not valid UTF-8; save the file as UTF-8, or declare its encoding, as in "
        "<?xml version=\"1.0\" encoding=\"windows-1252\"?>",
        byte);
}

int xml_decode(const uint8_t *bytes, size_t size, char **ret, uint32_t *error_line, AmError *error) {
    const char *marked = marked_encoding(bytes, size);
    Encoding encoding = {.name = "UTF-8", .stated = marked};

    if (marked)
        snprintf(encoding.name, sizeof(encoding.name), "%s", marked);
    else
        read_declared_encoding(bytes, size, &encoding);

    const size_t capacity = 4 * size;
    AM_AUTO(char) text = malloc(capacity + 1);
    if (!text)
        return -ENOMEM;

    *error_line = 1;
    iconv_t converter = iconv_open("UTF-8", marked ?: encoding_as_meant(encoding.name));
    if ((intptr_t)converter == -1 && errno != EINVAL)
        return -ENOMEM;
    if ((intptr_t)converter == -1)
        return am_error_set_errno(
            error, EBADMSG, "the encoding %s is not known on this machine; save the file as UTF-8", encoding.name);

    char *in = (char *)bytes, *out = text;
    size_t in_left = size, out_left = capacity;
    iconv(converter, &in, &in_left, &out, &out_left);
    iconv(converter, NULL, NULL, &out, &out_left);
    iconv_close(converter);

    const size_t length = normalise(text, capacity - out_left);
    *error_line = xml_line_after(1, text, strlen(text));
    if (strlen(text) < length)
        return am_error_set_errno(error, EBADMSG,
                                  "there is a NUL character; a manifest is text, not Android's binary XML");
    if (in_left > 0)
        return fail_bytes(&encoding, (uint8_t)*in, error);
    *ret = AM_TAKE(text);
    return 0;
}

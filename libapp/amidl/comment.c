#include "amidl/comment.h"

#include <ctype.h>

#include "base/text.h"

/* Controls, line separators, and the marks of writing direction, with which text can be made to look like code. */
static bool is_unprintable(uint32_t point) {
    return (point < ' ' && point != '\t') || (point >= 0x7f && point <= 0x9f) || point == 0x61c || point == 0x200e ||
           point == 0x200f || (point >= 0x2028 && point <= 0x202e) || (point >= 0x2066 && point <= 0x2069);
}

/* Whether the character at `c` would join the one before it into a comment's start or end, or a trigraph. */
static bool joins_previous(const char *c, const char *end) {
    if (c[-1] == '?' && *c == '?')
        return c + 1 < end && c[1] && strchr("=/'()!<>-", c[1]);
    return (c[-1] == '/' && *c == '*') || (c[-1] == '*' && *c == '/');
}

static void add_escaped(Text *text, const char *line, const char *end) {
    for (const char *c = line; c < end;) {
        const size_t length = text_utf8_length(c, (size_t)(end - c));

        if (length == 0 || is_unprintable(text_utf8_decode(c, length)) || (*c == '\\' && c + 1 == end)) {
            text_add(text, "\\x%02x", (uint8_t)*c++);
            continue;
        }
        if (c > line && joins_previous(c, end))
            text_append(text, "\\", 1);
        text_append(text, c, length);
        c += length;
    }
}

static bool ends_line(char c) {
    return c == '\n' || c == '\r';
}

static bool is_margin(char c) {
    return isspace((uint8_t)c) || c == '*';
}

/* Drops the blank lines and rows of stars at both ends. */
static Comment trim(Comment comment) {
    const char *start = comment.text, *end = start + comment.size;

    for (const char *c = start; c < end && is_margin(*c); c++)
        if (ends_line(*c) || c + 1 == end)
            start = c + 1;
    for (const char *c = end; c > start && is_margin(c[-1]); c--)
        if (ends_line(c[-1]))
            end = c - 1;
    return (Comment){start, (size_t)(end - start)};
}

/* Takes the first line off `rest`, and returns it without its margin and the blanks at its end. */
static Comment take_line(Comment *rest) {
    const char *start = rest->text, *limit = start + rest->size, *end = start;

    while (end < limit && !ends_line(*end))
        end++;
    rest->text = end + (end < limit) + (end + 1 < limit && end[0] == '\r' && end[1] == '\n');
    rest->size = (size_t)(limit - rest->text);

    while (start < end && isspace((uint8_t)*start))
        start++;
    if (start < end && *start == '*')
        start += 1 + (start + 1 < end && start[1] == ' ');
    while (end > start && isspace((uint8_t)end[-1]))
        end--;
    return (Comment){start, (size_t)(end - start)};
}

void comment_add(Text *text, const char *indent, Comment comment) {
    if (!comment.text)
        return;

    comment = trim(comment);
    for (const char *first = comment.text; comment.size > 0;) {
        const bool opens = comment.text == first;
        const Comment line = take_line(&comment);

        text_add(text, "%s%s%s", indent, opens ? "/**" : " *", line.size > 0 ? " " : "");
        add_escaped(text, line.text, line.text + line.size);
        text_add(text, "%s\n", comment.size > 0 ? "" : " */");
    }
}

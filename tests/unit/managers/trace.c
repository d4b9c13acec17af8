#include "tests/unit/managers/trace.h"

#include <stdarg.h>
#include <stdio.h>

void trace_add(Trace *trace, const char *format, ...) {
    size_t length = strlen(trace->text);
    va_list arguments;

    if (length + sizeof(", ") >= sizeof(trace->text))
        return;
    if (length > 0)
        length += (size_t)snprintf(trace->text + length, sizeof(", "), ", ");
    va_start(arguments, format);
    vsnprintf(trace->text + length, sizeof(trace->text) - length, format, arguments);
    va_end(arguments);
}

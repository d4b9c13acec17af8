#include "amsd/amctl/event-print.h"

#include <inttypes.h>
#include <time.h>

#include "amsd/amctl/fields.h"

void event_print_lead(int64_t time, int32_t pid, const char *kind) {
    const time_t seconds = (time_t)(time / (int64_t)AM_SEC);
    char clock[sizeof("23:59:59")] = "";
    char number[sizeof("-2147483648")] = "-";
    struct tm local;

    if (localtime_r(&seconds, &local))
        strftime(clock, sizeof(clock), "%T", &local);
    if (pid > 0)
        snprintf(number, sizeof(number), "%" PRId32, pid);
    printf("%s.%06" PRId64 " %7s  %-8s  ", clock, time % (int64_t)AM_SEC, number, kind);
}

int event_print(const LifecycleEvent *event, bool json, AmError *error) {
    if (json)
        return fields_print(FIELDS(FIELD_INTEGER("time_us", event->time), FIELD_TEXT("kind", event->kind),
                                   FIELD_TEXT("name", event->name), FIELD_TEXT("state", event->state),
                                   FIELD_INTEGER_IF("pid", event->pid > 0, event->pid),
                                   FIELD_TEXT("detail", event->detail)),
                            error);

    event_print_lead(event->time, event->pid, event->kind);
    output_line("%s %s%s%s", event->name, event->state, event->detail ? ": " : "", event->detail ?: "");
    return 0;
}

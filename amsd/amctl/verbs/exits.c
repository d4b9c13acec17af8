#include <inttypes.h>
#include <time.h>

#include "amsd/IProcessControl.h"
#include "amsd/amctl/command.h"
#include "amsd/amctl/fields.h"
#include "app/daemon-link.h"

static void print_exit(const ExitInfo *info) {
    const time_t seconds = (time_t)(info->time / (int64_t)AM_SEC);
    char when[sizeof("2000-01-01 23:59:59")] = "";
    struct tm local;

    if (localtime_r(&seconds, &local))
        strftime(when, sizeof(when), "%F %T", &local);
    output_line("%s  pid %-7" PRId32 "  %-12s  %s", when, info->pid, info->reason_name, info->description);

    char *rest = info->backtrace;
    for (const char *frame; (frame = strsep(&rest, "\n"));)
        if (*frame)
            output_line("    %s", frame);
}

static int add_exit(OutputList *list, const ExitInfo *info, AmError *error) {
    return fields_add_to(list,
                         FIELDS(FIELD_INTEGER("time_us", info->time), FIELD_INTEGER("pid", info->pid),
                                FIELD_TEXT("process", info->process_name), FIELD_TEXT("package", info->package_name),
                                FIELD_TEXT("reason", info->reason_name), FIELD_INTEGER("reason_code", info->reason),
                                FIELD_INTEGER_IF("status", info->status >= 0, info->status),
                                FIELD_INTEGER_IF("signal", info->signal > 0, info->signal),
                                FIELD_TEXT("detail", info->description),
                                FIELD_TEXT("backtrace", info->backtrace && *info->backtrace ? info->backtrace : NULL)),
                         error);
}

static int run_exits(Command *command, AmError *error) {
    AM_AUTO_CLEAR(ExitInfoArray) exits = {0};
    OutputList list = {0};

    int r = DAEMON_CALL_AGAIN(SLOT_PROCESS_CONTROL, error, iprocess_control_list_exits, command->operands[0], &exits);
    for (size_t i = 0; r >= 0 && i < exits.count; i++)
        if (command->json)
            r = add_exit(&list, exits.items[i], error);
        else
            print_exit(exits.items[i]);
    if (r >= 0 && command->json)
        output_list_end(&list);
    else if (r >= 0 && exits.count == 0)
        output_diagnostic("amctl: no process has ended yet");
    return r;
}

const Verb verb_exits = {
    .name = "exits",
    .synopsis = "[PACKAGE]",
    .summary = "Show how processes ended, newest first",
    .details = "A crash or a hang comes with its backtrace.",
    .examples = "exits org.example.echo",
    .max_operands = 1,
    .brief = true,
    .run = run_exits,
};

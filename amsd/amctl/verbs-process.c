#include <inttypes.h>
#include <time.h>

#include "amsd/IProcessControl.h"
#include "amsd/amctl/command.h"
#include "amsd/amctl/process-print.h"
#include "amsd/amctl/record.h"
#include "app/daemon-link.h"
#include "base/util.h"

static int run_ps(Command *command, AmError *error) {
    AM_AUTO_CLEAR(ProcessInfoArray) processes = {0};

    const int r = DAEMON_CALL_AGAIN(SLOT_PROCESS_CONTROL, error, iprocess_control_list_processes, &processes);
    if (r < 0)
        return r;
    if (!command->json)
        return processes_print_table(&processes);

    AM_AUTO(json_object) list = processes_to_json(&processes);
    if (!list)
        return -ENOMEM;
    output_json(list);
    return 0;
}

const Verb verb_ps = {
    .name = "ps",
    .synopsis = "",
    .summary = "List the running app processes",
    .details = "STATE says why a process runs. ADJ is its oom_score_adj: the higher, the sooner it is ended.",
    .example = "ps --json",
    .brief = true,
    .run = run_ps,
};

static int run_force_stop(Command *command, AmError *error) {
    const char *package = command->operands[0];

    const int r = DAEMON_CALL_ONCE(SLOT_PROCESS_CONTROL, error, iprocess_control_force_stop, package);
    if (r < 0)
        return r;

    if (command->json)
        return record_print(RECORD(FIELD_TEXT("package", package)), error);
    output_line("Stopped %s", package);
    return 0;
}

const Verb verb_force_stop = {
    .name = "force-stop",
    .synopsis = "PACKAGE",
    .summary = "End a package's processes, and keep them down",
    .details = "Nothing is restarted, and broadcasts pass the package by, until a request names one of its components.",
    .example = "force-stop org.example.echo",
    .min_operands = 1,
    .max_operands = 1,
    .run = run_force_stop,
};

static int run_kill(Command *command, AmError *error) {
    const char *package = command->operands[0];
    AM_AUTO(KillReport) report = NULL;

    const int r = DAEMON_CALL_ONCE(SLOT_PROCESS_CONTROL, error, iprocess_control_kill_background, package, &report);
    if (r < 0)
        return r;

    if (command->json) {
        AM_AUTO(json_object) killed = processes_to_json(&report->killed);
        AM_AUTO(json_object) spared = processes_to_json(&report->spared);

        if (!killed || !spared)
            return -ENOMEM;
        return record_print(
            RECORD(FIELD_TEXT("package", package), FIELD_JSON("killed", killed), FIELD_JSON("spared", spared)), error);
    }

    for (size_t i = 0; i < report->killed.count; i++)
        output_line("Killed %s (pid %" PRId32 ")", report->killed.items[i]->process_name, report->killed.items[i]->pid);
    for (size_t i = 0; i < report->spared.count; i++)
        output_line("Spared %s (pid %" PRId32 "), which is %s; `amctl force-stop` ends it too",
                    report->spared.items[i]->process_name, report->spared.items[i]->pid,
                    report->spared.items[i]->state);
    if (report->killed.count + report->spared.count == 0)
        output_line("%s has no process", package);
    return 0;
}

const Verb verb_kill = {
    .name = "kill",
    .synopsis = "PACKAGE",
    .summary = "Kill a package's background processes",
    .details =
        "It does what a lack of memory would: a process whose adj is below 500 is spared, and services come back "
        "as their start modes say.",
    .example = "kill org.example.job",
    .min_operands = 1,
    .max_operands = 1,
    .run = run_kill,
};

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
    AM_AUTO(json_object) status = info->status >= 0 ? json_object_new_int(info->status) : NULL;
    AM_AUTO(json_object) signal = info->signal > 0 ? json_object_new_int(info->signal) : NULL;

    if ((info->status >= 0 && !status) || (info->signal > 0 && !signal))
        return -ENOMEM;
    return record_add_to(list,
                         RECORD(FIELD_INTEGER("time_us", info->time), FIELD_INTEGER("pid", info->pid),
                                FIELD_TEXT("process", info->process_name), FIELD_TEXT("package", info->package_name),
                                FIELD_TEXT("reason", info->reason_name), FIELD_INTEGER("reason_code", info->reason),
                                FIELD_JSON("status", status), FIELD_JSON("signal", signal),
                                FIELD_TEXT("description", info->description), FIELD_TEXT("backtrace", info->backtrace)),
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
        output_line("No process has ended yet");
    return r;
}

const Verb verb_exits = {
    .name = "exits",
    .synopsis = "[PACKAGE]",
    .summary = "Show how processes ended, newest first",
    .details = "A crash or a hang comes with its backtrace.",
    .example = "exits org.example.echo",
    .max_operands = 1,
    .brief = true,
    .run = run_exits,
};

#pragma once

/* A Command is a command line, taken apart. Its strings belong to argv. */

#include "amsd/amctl/verb.h"
#include "protocol/instance.h"

typedef struct GivenOption {
    const char *name;
    const char *values[OPTION_MAX_VALUES];
} GivenOption;

struct Command {
    const Verb *verb; /* NULL only with `help` or `version` */
    bool json;
    bool help;
    bool version;
    InstanceKind instance_kind;
    const char *root;

    const char **operands; /* ends with NULL */
    size_t n_operands;
    GivenOption *options; /* the verb's own, in the order given */
    size_t n_options;

    const char *missing_value; /* what the help calls the value that the last option lacks */
    bool misused;              /* the exit status is 2 */
};

extern const Option global_options[];

/* `command` starts zeroed, and needs command_deinit() even after a failure. */
int command_parse(Command *command, int argc, char **argv, AmError *error);
void command_deinit(Command *command);

/* Has the link to amsd use the instance that the command names. */
int command_apply_instance(const Command *command, AmError *error);

bool command_has(const Command *command, const char *option);
/* The value with which the option was last given, or NULL. */
const char *command_value(const Command *command, const char *option);
/* The same as a span of time, in microseconds. `*value` stays as it is if the option was not given. */
int command_get_seconds(Command *command, const char *option, uint64_t *value, AmError *error);
/* Likewise, as a decimal integer. */
int command_get_integer(Command *command, const char *option, int64_t min, int64_t max, int64_t *value, AmError *error);

/* Fails the command as wrong usage. */
int command_misuse(Command *command, AmError *error, const char *format, ...) AM_PRINTF(3, 4);
/* The same for a failure whose error is set, unless it is a lack of memory. Returns `result`. */
int command_blame(Command *command, int result);
/* The index of `word` in `choices`, which ends with NULL. Any other word is wrong usage: "there is no `what` 'word'".
 */
int command_choose(Command *command, const char *what, const char *word, const char *const *choices, AmError *error);

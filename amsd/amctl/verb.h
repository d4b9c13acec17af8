#pragma once

/* A verb describes itself in a table, from which command.c parses its arguments and help.c prints its manual. */

#include <libapp/clock.h>
#include <libapp/error.h>

typedef struct Command Command;

/* How long a request waits for the next amsd when the one that it was sent to goes away, and a brief one at all. */
#define DAEMON_PATIENCE (10 * AM_SEC)

#define OPTION_MAX_VALUES 2

/* A list of options ends with a zeroed one. */
typedef struct Option {
    const char *name;                      /* with its dashes */
    const char *values[OPTION_MAX_VALUES]; /* what the help calls each value that it takes */
    const char *help;
    const char *short_name; /* another spelling, such as "-c", or NULL */
    bool repeats;           /* each value counts; without it, a second value for a verb's own option is wrong usage */
} Option;

#define ANY_NUMBER SIZE_MAX

typedef struct Verb {
    const char *name;
    const char *alias;    /* how Android spells it, or NULL */
    const char *synopsis; /* what follows the name: the operands first, as complete.c reads them */
    const char *summary;  /* one short line */
    const char *details;  /* a paragraph, which help.c wraps, or NULL */
    const char *examples; /* on each line, what follows "amctl " */
    const Option *options;
    const Option *intent_options; /* set where the verb takes an INTENT */
    size_t min_operands;
    size_t max_operands;
    /* Unless 0: once there are this many operands, a word that starts with a dash is an operand too. */
    size_t verbatim_after;
    bool brief; /* amsd answers it from memory, so a long silence means that amsd is stuck */
    /* Prints the result, as JSON if the command asks for it. main() prints the error, and picks the exit status. */
    int (*run)(Command *command, AmError *error);
} Verb;

/* Each line is a file in verbs/, which is named after its first verb. */
extern const Verb verb_back;
extern const Verb verb_broadcast;
extern const Verb verb_call;
extern const Verb verb_check;
extern const Verb verb_content;
extern const Verb verb_daemon_reexec;
extern const Verb verb_debug;
extern const Verb verb_dump;
extern const Verb verb_enable, verb_disable;
extern const Verb verb_events;
extern const Verb verb_exits;
extern const Verb verb_force_stop;
extern const Verb verb_grant, verb_revoke;
extern const Verb verb_install, verb_uninstall;
extern const Verb verb_kill;
extern const Verb verb_list;
extern const Verb verb_logs;
extern const Verb verb_new;
extern const Verb verb_permissions;
extern const Verb verb_ping;
extern const Verb verb_ps;
extern const Verb verb_resolve;
extern const Verb verb_start;
extern const Verb verb_start_service, verb_stop_service;
extern const Verb verb_tasks;
extern const Verb verb_top;
extern const Verb verb_trace;
extern const Verb verb_wait;
extern const Verb verb_why;

/* In the order of the help. Ends with NULL. */
extern const Verb *const verbs[];

/* NULL if there is no such verb. */
const Verb *verb_find(const char *name);

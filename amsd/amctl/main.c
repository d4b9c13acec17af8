/* amctl parses its command line (command.c) against the table of verbs (verb.c), and runs one verb (verbs/). The other
 * files here are the verbs' parts: *-options read a part of the command line, *-print print one kind of thing, and
 * call-* make a call from words. All that is printed goes through output.c. */

#include <fcntl.h>
#include <unistd.h>

#include "amsd/amctl/command.h"
#include "amsd/amctl/complete.h"
#include "amsd/amctl/fields.h"
#include "amsd/amctl/help.h"
#include "amsd/amctl/installed.h"
#include "app/daemon-link.h"
#include "base/text.h"

#define EXIT_USAGE 2
/* For an amsd that had died before: long enough for systemd to restart it, and short enough for a person who has to. */
#define DEAD_DAEMON_PATIENCE (3 * AM_SEC)

/* A closed standard stream would be taken by the next socket, and output would go to amsd. Writes to the stand-in
 * fail, as they would have. */
static int reserve_standard_streams(AmError *error) {
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0 && open("/dev/null", O_RDONLY) < 0)
            return am_error_set_errno(error, errno, "cannot open /dev/null: %m");
    return 0;
}

static int run_verb(Command *command, AmError *error) {
    int r = command_apply_instance(command, error);

    if (r < 0)
        return r;
    daemon_link_set_patience(DAEMON_PATIENCE, DEAD_DAEMON_PATIENCE);
    if (!command->verb->brief)
        return command->verb->run(command, error);

    am_binder_set_deadline(am_after(DAEMON_PATIENCE));
    r = command->verb->run(command, error);
    if (r == -ETIMEDOUT)
        return am_error_set_errno(error, r, "amsd has not answered for %d s; see whether it is stopped, and its log",
                                  (int)(DAEMON_PATIENCE / AM_SEC));
    return r;
}

static int run(Command *command, int argc, char **argv, AmError *error) {
    int r = reserve_standard_streams(error);

    if (r >= 0 && argc > 1 && text_equal(argv[1], COMPLETE_OPTION)) {
        complete_print(argc - 1, argv + 1);
        return output_flush(error);
    }
    if (r >= 0)
        r = command_parse(command, argc, argv, error);
    if (r < 0)
        return r;

    if (command->help && command->verb)
        help_print_verb(command->verb);
    else if (command->help)
        help_print_overview();
    else if (command->version && command->json)
        r = fields_print(FIELDS(FIELD_TEXT("version", PACKAGE_VERSION)), error);
    else if (command->version)
        output_line("amctl %s", PACKAGE_VERSION);
    else
        r = run_verb(command, error);
    return r < 0 ? r : output_flush(error);
}

static void report(const Command *command, int result, AmError *error) {
    if (!am_error_is_set(error))
        am_error_set_errno(error, result, "%m");

    output_labelled(STYLE_ERROR, "amctl", am_error_message(error));
    if (command->misused && command->verb)
        output_diagnostic("Try 'amctl %s --help'.", command->verb->name);
    else if (command->misused)
        output_diagnostic("Try 'amctl --help'.");
    else if (result == -ENOENT && command->verb)
        installed_suggest(command);
}

int main(int argc, char **argv) {
    __attribute__((cleanup(command_deinit))) Command command = {0};
    AM_AUTO_ERROR(error);

    const int r = run(&command, argc, argv, &error);
    if (r >= 0)
        return EXIT_SUCCESS;
    report(&command, r, &error);
    return command.misused ? EXIT_USAGE : EXIT_FAILURE;
}

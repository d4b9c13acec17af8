/* The agent as a program that is no app. It runs an errand for each line of its input, and prints "ok" or the error. */

#include <stdio.h>

#include "tests/integration/broadcast/agent/agent.h"

int main(void) {
    AM_AUTO(AmHandlerThread) thread = NULL;
    const char *root = getenv("AMS_ROOT");
    char errand[512];

    if (!root || am_handler_thread_new("receivers", &thread, NULL) < 0)
        return EXIT_FAILURE;
    agent_init(root);

    while (scanf(" %511[^\n]", errand) == 1) {
        AM_AUTO_ERROR(error);
        const int r = agent_run_errand(errand, am_handler_thread_get_looper(thread), &error);

        dprintf(fileno(stdout), "%s\n", r < 0 ? am_error_message(&error) : "ok");
    }
    return EXIT_SUCCESS;
}

/* The least that a zygote can do. For each byte of its input it forks a child, which loads the library that is named,
 * answers with its pid, and waits to be killed. */

#include <dlfcn.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

int main(int argc, char **argv) {
    signal(SIGCHLD, SIG_IGN);
    for (char request; argc == 2 && read(STDIN_FILENO, &request, sizeof(request)) > 0;) {
        const pid_t child = fork();

        if (child > 0)
            continue;
        const pid_t answer = child == 0 && dlopen(argv[1], RTLD_NOW) ? getpid() : 0;
        if (write(STDIN_FILENO, &answer, sizeof(answer)) > 0 && answer > 0)
            pause();
        return EXIT_FAILURE;
    }
    return EXIT_SUCCESS;
}

/* The least that a started program can do. It is linked to the libraries of an app, answers with its pid, and waits
 * for the end of its input. */

#include <stdlib.h>
#include <unistd.h>

int main(void) {
    const pid_t pid = getpid();
    char end;

    if (write(STDIN_FILENO, &pid, sizeof(pid)) < 0 || read(STDIN_FILENO, &end, sizeof(end)) < 0)
        return EXIT_FAILURE;
    return EXIT_SUCCESS;
}

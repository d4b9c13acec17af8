/* A shared library that libneedy.so needs. */

#include <fcntl.h>
#include <unistd.h>

__attribute__((visibility("default"))) int helper_value;

__attribute__((constructor)) static void leave_trace(void) {
    if (access("diary", F_OK) == 0)
        close(open("loaded", O_WRONLY | O_CREAT | O_CLOEXEC, 0644));
}

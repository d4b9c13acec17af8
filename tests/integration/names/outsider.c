/* A program that is no app. It runs an errand for each line of its input, and prints "ok" or the error. */

#include <stdio.h>

#include "tests/integration/names/errand.h"

int main(void) {
    char line[512];

    while (fgets(line, sizeof(line), stdin)) {
        AM_AUTO_ERROR(error);

        line[strcspn(line, "\n")] = '\0';
        puts(errand_run(line, &error) < 0 ? am_error_message(&error) : "ok");
        fflush(stdout);
    }
    return 0;
}

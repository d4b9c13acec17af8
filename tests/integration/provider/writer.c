/* writer URI NAME: inserts rows named NAME-0, NAME-1... until its input ends. It prints "NAME-N ID" for each that was
 * acknowledged, and "NAME-N ?" for each that met a death. Any other failure is fatal. */

#include <libapp/content.h>
#include <poll.h>
#include <stdio.h>

#include "base/text.h"

int main(int argc, char **argv) {
    struct pollfd input = {.events = POLLIN};

    if (argc != 3)
        return 2;
    setvbuf(stdout, NULL, _IOLBF, 0);
    for (int n = 0; poll(&input, 1, 0) == 0; n++) {
        AM_AUTO(char) name = text_format("%s-%d", argv[2], n);
        AM_AUTO(AmBundle) values = am_bundle_new();
        AM_AUTO(AmUri) row = NULL;
        AM_AUTO_ERROR(error);

        const int r = am_bundle_put_string(values, "text", name) ?: am_content_insert(argv[1], values, &row, &error);
        if (r < 0 && r != -EPIPE) {
            fprintf(stderr, "%s: %s\n", name, am_error_message(&error));
            return 1;
        }
        printf("%s %s\n", name, r < 0 ? "?" : am_uri_get_last_segment(row));
    }
    return 0;
}

#include "tests/integration/provider/sample/setting.h"

#include <limits.h>
#include <stdio.h>

char *setting_text(const char *name) {
    char path[PATH_MAX], text[2048] = "";

    snprintf(path, sizeof(path), "%s/assets/%s", am_application_get_code_dir(am_application()), name);
    FILE *file = fopen(path, "re");
    if (!file)
        return NULL;
    const size_t length = fread(text, 1, sizeof(text) - 1, file);
    fclose(file);
    return strndup(text, length);
}

uint64_t setting_number(const char *name) {
    AM_AUTO(char) text = setting_text(name);

    return strtoull(text ?: "0", NULL, 10);
}

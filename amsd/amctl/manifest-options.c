#include "amsd/amctl/manifest-options.h"

#include "base/text.h"

int defines_from_command(Command *command, AmStringArray *defines, AmError *error) {
    for (size_t i = 0; i < command->n_options; i++) {
        const char *value = command->options[i].values[0];

        if (!text_equal(command->options[i].name, "--define"))
            continue;
        if (*value == '=' || !strchr(value, '='))
            return command_misuse(command, error, "--define takes KEY=VALUE, not '%s'", value);

        char *copy = strdup(value);
        if (!copy || am_string_array_append(defines, copy) < 0)
            return am_error_set_errno(error, ENOMEM, "%m");
    }
    return 0;
}

int manifest_from_command(Command *command, const char *path, Manifest **ret, AmError *error) {
    AM_AUTO_CLEAR(AmStringArray) defines = {0};
    const int r = defines_from_command(command, &defines, error);
    const ManifestOptions options = {.package = command_value(command, "--package"),
                                     .defines = (const char *const *)defines.items,
                                     .n_defines = defines.count};

    return r < 0 ? r : manifest_read_path(path, &options, ret, error);
}

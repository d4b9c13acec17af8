#include <criterion/criterion.h>
#include <ctype.h>
#include <libapp/clock.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "amsd/core/config.h"
#include "base/fd.h"
#include "base/text.h"

static int read_bytes(const char *bytes, size_t size, Config *ret, AmError *error) {
    AUTO_FD fd = memfd_create("amsd.conf", MFD_CLOEXEC);
    AM_AUTO(char) path = text_format("/proc/self/fd/%d", fd);

    cr_assert_eq(fd_write_all(fd, (const uint8_t *)bytes, size), 0);
    return config_read(path, ret, error);
}

static Config read_valid(const char *text) {
    Config config;
    AM_AUTO_ERROR(error);

    cr_assert_eq(read_bytes(text, strlen(text), &config, &error), 0, "%s", am_error_message(&error));
    return config;
}

static void expect_refused(const char *text, const char *message) {
    Config config = {.max_deaths = 99};
    AM_AUTO_ERROR(error);

    cr_assert_eq(read_bytes(text, strlen(text), &config, &error), -EINVAL, "accepted: %s", text);
    cr_assert_not_null(strstr(error.message, message), "%s", error.message);
    cr_assert_eq(config.max_deaths, 99);
}

Test(config, the_sample_shows_every_setting_at_its_default) {
    char sample[16384] = "";
    size_t n_settings = 0;
    FILE *file = fopen(SAMPLE_CONFIG, "re");

    cr_assert_not_null(file);
    cr_assert_lt(fread(sample, 1, sizeof(sample) - 1, file), sizeof(sample) - 1);
    fclose(file);
    for (char *line = sample; (line = strstr(line, "\n#")); line++)
        if (isalpha((unsigned char)line[2])) {
            line[1] = ' ';
            n_settings++;
        }

    const Config defaults = config_defaults();
    const Config shown = read_valid(sample);
    cr_assert_eq(n_settings, config_count_settings());
    cr_assert_arr_eq(&shown, &defaults, sizeof(Config));
}

Test(config, the_administrators_group_is_a_name_or_a_number) {
    cr_assert_eq(config_defaults().admin_group, CONFIG_NO_GROUP);
    cr_assert_eq(read_valid("[users]\nadmin_group = root\n").admin_group, 0);
    cr_assert_eq(read_valid("[users]\nadmin_group = 4294967294\n").admin_group, 4294967294);
    expect_refused("[users]\nadmin_group = 4294967295\n", "too large");
    expect_refused("[users]\nadmin_group = no such\n", "admin_group: there is no group \"no such\"");
}

Test(config, packages_and_isolated_processes_share_no_uid) {
    cr_assert_eq(read_valid("[users]\nlast_uid = 90000\nfirst_isolated_uid = 90001\n").last_uid, 90000);
    expect_refused("[users]\nlast_uid = 90000\n", "overlap those of isolated processes");
    expect_refused("[users]\nlast_isolated_uid = 89999\n", "first_isolated_uid is above");
}

Test(config, durations_take_each_unit_and_never) {
    const Config config =
        read_valid("[timeouts]\nattach = 300ms\nservice=2 s\nreceiver = 3MIN\nexit = 1h\norphan = never\n");

    cr_assert_eq(config.attach_timeout, 300 * AM_MSEC);
    cr_assert_eq(config.service_timeout, 2 * AM_SEC);
    cr_assert_eq(config.receiver_timeout, 180 * AM_SEC);
    cr_assert_eq(config.exit_timeout, 3600 * AM_SEC);
    cr_assert_eq(config.orphan_timeout, AM_FOREVER);
}

Test(config, a_file_as_editors_save_it_means_the_same) {
    const Config config = read_valid("\xef\xbb\xbf# made elsewhere\r\n[ Restart ]\r\n\tfactor = 2 ; twice\r\n"
                                     "    Deaths = 5 # or so\r\n\r\n[switches]\r\nlimit_background_starts = True");

    cr_assert_eq(config.restart_factor, 2);
    cr_assert_eq(config.max_deaths, 5);
    cr_assert(config.limit_background_starts);
}

Test(config, a_bad_value_names_its_line) {
    expect_refused("[timeouts]\n\nattach = 10\n", ":3: attach is \"10\", which is no duration");
    expect_refused("[timeouts]\nattach = 1.5s\n", ":2: attach is \"1.5s\"");
    expect_refused("[timeouts]\nattach = 0s\n", ":2: attach is \"0s\"");
    expect_refused("[timeouts]\nattach = 2000000000h\n", ":2: attach is");
    expect_refused("[restart]\ndeaths = -1\n", ":2: deaths is \"-1\", which is no whole number");
    expect_refused("[restart]\ndeaths = 99999999999999999999\n", ":2: deaths is");
    expect_refused("[switches]\nlimit_background_starts = maybe\n", ":2: limit_background_starts is \"maybe\"");
}

Test(config, a_misplaced_or_mistyped_key_says_what_was_meant) {
    expect_refused("attach = 1s\n", ":1: attach belongs under [timeouts]");
    expect_refused("[timeouts]\natach = 1s\n", ":2: there is no setting atach under [timeouts]; did you mean attach?");
}

Test(config, the_first_fault_is_the_one_reported) {
    expect_refused("[timeouts]\nnonsense\nattach = x\n", ":2: this is neither");
    expect_refused("[timeouts]\nattach = x\nnonsense\n", ":2: attach is");
}

Test(config, a_long_comment_is_passed_over_and_a_long_setting_refused) {
    AM_AUTO(char) comment = text_format("#%5000s\n[restart]\nfactor = 3\n", "deaths = 1");
    AM_AUTO(char) setting = text_format("[restart]\nfactor = %5000s\n", "3");

    cr_assert_eq(read_valid(comment).restart_factor, 3);
    cr_assert_eq(read_valid(comment).max_deaths, 16);
    expect_refused(setting, ":2: the line is longer than");
}

Test(config, lines_that_end_in_cr_alone_are_not_taken_for_one_comment) {
    expect_refused("# c\r[switches]\rlimit_background_starts = yes\r", ":1: lines end in CR alone");
}

Test(config, utf16_is_refused_by_name) {
    static const char text[] = "\xff\xfe[\0a\0]\0\n\0";
    Config config;
    AM_AUTO_ERROR(error);

    cr_assert_eq(read_bytes(text, sizeof(text) - 1, &config, &error), -EINVAL);
    cr_assert_not_null(strstr(error.message, "save the file as UTF-8"), "%s", error.message);
}

Test(config, s10_the_restart_delay_grows_fourfold_up_to_five_minutes) {
    static const uint64_t seconds[] = {1, 1, 4, 16, 64, 256, 300, 300};
    const Config config = config_defaults();

    for (uint32_t failures = 0; failures < sizeof(seconds) / sizeof(seconds[0]); failures++)
        cr_assert_eq(config_restart_delay(&config, failures), seconds[failures] * AM_SEC);
    cr_assert_eq(config_restart_delay(&config, UINT32_MAX), 300 * AM_SEC);
}

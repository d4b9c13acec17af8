#include "amsd/core/config.h"

#include <ctype.h>
#include <ini.h>
#include <inttypes.h>
#include <libapp/clock.h>
#include <libapp/component-name.h>
#include <stdio.h>
#include <strings.h>

#include "amsd/package/credentials.h"
#include "amsd/registry/registry.h"
#include "base/suggestion.h"
#include "base/util.h"

#define MINUTE (60 * AM_SEC)
#define LONGEST_DURATION (MINUTE * 60 * 24 * 3650)
#define LARGEST_COUNT INT32_MAX

AM_DEFINE_CLEANUP(FILE, fclose);

typedef enum SettingType {
    SETTING_DURATION,  /* a uint64_t */
    SETTING_COUNT,     /* a uint32_t, at least 1 */
    SETTING_CHOICE,    /* a Choice */
    SETTING_PATH,      /* a char[CONFIG_TEXT_SIZE], empty by default */
    SETTING_WORDS,     /* the same; each line adds to it */
    SETTING_COMPONENT, /* the same; a component's name */
    SETTING_SWITCH,    /* a bool */
    SETTING_GROUP,     /* a uint32_t; written as a name or a number */
} SettingType;

typedef struct Setting {
    const char *section;
    const char *key;
    SettingType type;
    size_t offset;
    uint64_t fallback;
} Setting;

#define DURATION(field) SETTING_DURATION, offsetof(Config, field)
#define COUNT(field) SETTING_COUNT, offsetof(Config, field)
#define CHOICE(field) SETTING_CHOICE, offsetof(Config, field)
#define PATH(field) SETTING_PATH, offsetof(Config, field), 0
#define WORDS(field) SETTING_WORDS, offsetof(Config, field), 0
#define GROUP(field) SETTING_GROUP, offsetof(Config, field), CONFIG_NO_GROUP
#define COMPONENT(field) SETTING_COMPONENT, offsetof(Config, field), 0
#define SWITCH(field) SETTING_SWITCH, offsetof(Config, field)

static const Setting settings[] = {
    {"timeouts", "attach", DURATION(attach_timeout), 10 * AM_SEC},
    {"timeouts", "service", DURATION(service_timeout), 20 * AM_SEC},
    {"timeouts", "activity", DURATION(activity_timeout), 20 * AM_SEC},
    {"timeouts", "pause", DURATION(pause_timeout), 500 * AM_MSEC},
    {"timeouts", "cover", DURATION(cover_timeout), 10 * AM_SEC},
    {"timeouts", "receiver", DURATION(receiver_timeout), 60 * AM_SEC},
    {"timeouts", "foreground_receiver", DURATION(foreground_receiver_timeout), 10 * AM_SEC},
    {"timeouts", "shutdown", DURATION(shutdown_timeout), 5 * AM_SEC},
    {"timeouts", "publish", DURATION(publish_timeout), 10 * AM_SEC},
    {"timeouts", "provider_wait", DURATION(provider_wait_timeout), 20 * AM_SEC},
    {"timeouts", "exit", DURATION(exit_timeout), 5 * AM_SEC},
    {"timeouts", "orphan", DURATION(orphan_timeout), 60 * AM_SEC},
    {"timeouts", "restate", DURATION(restate_timeout), 2 * AM_SEC},
    {"timeouts", "backtrace", DURATION(backtrace_timeout), AM_SEC},

    {"restart", "first_delay", DURATION(first_restart_delay), AM_SEC},
    {"restart", "factor", COUNT(restart_factor), 4},
    {"restart", "longest_delay", DURATION(longest_restart_delay), 5 * MINUTE},
    {"restart", "reset_after", DURATION(restart_reset_time), 60 * AM_SEC},
    {"restart", "deaths", COUNT(max_deaths), 16},
    {"restart", "start_attempts", COUNT(max_start_attempts), 3},
    {"restart", "start_completions", COUNT(max_start_completions), 6},
    {"restart", "provider_retries", COUNT(max_provider_retries), 3},

    {"priority", "service_idle", DURATION(service_idle_time), 30 * MINUTE},
    {"priority", "provider_linger", DURATION(provider_linger_time), AM_SEC},
    {"priority", "provider_retain", DURATION(provider_retain_time), 20 * AM_SEC},
    {"priority", "process_idle", DURATION(process_idle_time), 10 * MINUTE},
    {"priority", "idle_processes", COUNT(max_idle_processes), 512},

    {"limits", "bindings", COUNT(max_bindings), 1000},
    {"limits", "held_kib", COUNT(max_held_kib), 65536},
    {"limits", "starts", COUNT(max_starts), 10000},
    {"limits", "broadcasts", COUNT(max_broadcasts), 10000},
    {"limits", "broadcast_kib", COUNT(max_broadcast_kib), 16384},
    {"limits", "inbox", COUNT(max_inbox), 20000},
    {"limits", "inbox_kib", COUNT(max_inbox_kib), 32768},
    {"limits", "receivers", COUNT(max_receivers), 1000},
    {"limits", "stickies", COUNT(max_stickies), 1000},
    {"limits", "providers", COUNT(max_providers), 1000},
    {"limits", "observers", COUNT(max_observers), 1000},
    {"limits", "uri_grants", COUNT(max_uri_grants), 1000},
    {"limits", "names", COUNT(max_names), 1000},
    {"limits", "event_listeners", COUNT(max_event_listeners), 16},
    {"limits", "exits", COUNT(max_exits), 32},
    {"limits", "activities", COUNT(max_activities), 100},
    {"limits", "tasks", COUNT(max_tasks), 32},
    {"limits", "activity_inbox", COUNT(max_activity_inbox), 1000},
    {"limits", "saved_state_kib", COUNT(max_saved_state_kib), 2048},
    {"limits", "windows", COUNT(max_windows), 256},
    {"limits", "window_watchers", COUNT(max_window_watchers), 4},

    {"switches", "limit_background_starts", SWITCH(limit_background_starts), false},
    {"switches", "limit_implicit_broadcasts", SWITCH(limit_implicit_broadcasts), false},

    {"activities", "home", COMPONENT(home)},

    {"boot", "id_file", PATH(boot_id_file)},

    {"packages", "preinstalled", PATH(preinstalled_dir)},

    {"users", "first_uid", COUNT(first_uid), REGISTRY_DEFAULT_FIRST_UID},
    {"users", "last_uid", COUNT(last_uid), REGISTRY_DEFAULT_LAST_UID},
    {"users", "first_isolated_uid", COUNT(first_isolated_uid), 90000},
    {"users", "last_isolated_uid", COUNT(last_isolated_uid), 99999},
    {"users", "admin_group", GROUP(admin_group)},

    {"zygote", "preload", WORDS(preload)},

    {"logs", "journal", CHOICE(use_journal), CHOICE_AUTO},
    {"logs", "journal_socket", PATH(journal_socket)},
    {"logs", "copy_to_stderr", CHOICE(copy_logs_to_stderr), CHOICE_AUTO},
    {"logs", "kib", COUNT(log_kib), 512},
    {"logs", "kib_per_second", COUNT(log_kib_per_second), 1024},

    {"pressure", "stall", DURATION(pressure_stall), 200 * AM_MSEC},
    {"pressure", "window", DURATION(pressure_window), 2 * AM_SEC},
};

/* Largest first. */
static const struct {
    const char *name;
    uint64_t length;
} units[] = {{"h", 60 * MINUTE}, {"min", MINUTE}, {"s", AM_SEC}, {"ms", AM_MSEC}};

typedef struct ConfigReader {
    FILE *file;
    int line;
    Config config;
    AmError *error;
    int result;
} ConfigReader;

static void setting_store(const Setting *setting, Config *config, uint64_t value) {
    const uint32_t count = (uint32_t)value;
    const bool on = value != 0;
    char *field = (char *)config + setting->offset;

    if (setting->type == SETTING_DURATION)
        memcpy(field, &value, sizeof(value));
    else if (setting->type == SETTING_SWITCH)
        memcpy(field, &on, sizeof(on));
    else if (setting->type == SETTING_CHOICE)
        memcpy(field, &(Choice){(Choice)value}, sizeof(Choice));
    else if (setting->type != SETTING_PATH && setting->type != SETTING_WORDS && setting->type != SETTING_COMPONENT)
        memcpy(field, &count, sizeof(count));
}

Config config_defaults(void) {
    Config config;

    memset(&config, 0, sizeof(config));
    for (size_t i = 0; i < ARRAY_SIZE(settings); i++)
        setting_store(&settings[i], &config, settings[i].fallback);
    return config;
}

size_t config_count_settings(void) {
    return ARRAY_SIZE(settings);
}

/* Returns what follows the number and any spaces, or NULL if the text starts with no number from 1 to LARGEST_COUNT. */
static const char *parse_count(const char *text, uint64_t *ret) {
    char *end;

    if (!isdigit((unsigned char)*text))
        return NULL;
    *ret = strtoull(text, &end, 10);
    return *ret >= 1 && *ret <= LARGEST_COUNT ? end + strspn(end, " \t") : NULL;
}

static bool parse_duration(const char *text, uint64_t *ret) {
    uint64_t count;
    const char *unit = parse_count(text, &count);

    *ret = AM_FOREVER;
    if (strcasecmp(text, "never") == 0)
        return true;
    for (size_t i = 0; unit && i < ARRAY_SIZE(units); i++)
        if (strcasecmp(unit, units[i].name) == 0)
            *ret = count * units[i].length;
    return *ret <= LONGEST_DURATION;
}

static bool parse_switch(const char *text, uint64_t *ret) {
    static const char *const words[] = {"no", "yes", "false", "true", "off", "on", "0", "1"};

    for (size_t i = 0; i < ARRAY_SIZE(words); i++)
        if (strcasecmp(text, words[i]) == 0) {
            *ret = i % 2;
            return true;
        }
    return false;
}

static bool parse_choice(const char *text, uint64_t *ret) {
    uint64_t on;

    *ret = !parse_switch(text, &on) ? CHOICE_AUTO : on ? CHOICE_YES : CHOICE_NO;
    return *ret != CHOICE_AUTO || strcasecmp(text, "auto") == 0;
}

static int setting_parse_text(const Setting *setting, const char *text, Config *config, AmError *error) {
    char *field = (char *)config + setting->offset;
    const size_t used = setting->type == SETTING_WORDS ? strlen(field) : 0;
    const size_t room = CONFIG_TEXT_SIZE - used;

    if (setting->type == SETTING_PATH && *text && *text != '/')
        return am_error_set_errno(error, EINVAL, "%s is \"%s\", which is no absolute path", setting->key, text);
    if ((size_t)snprintf(field + used, room, "%s%s", used > 0 ? " " : "", text) >= room)
        return am_error_set_errno(error, EINVAL, "%s is longer than %d bytes", setting->key, CONFIG_TEXT_SIZE - 1);
    return 0;
}

static int setting_parse_group(const Setting *setting, const char *text, Config *config, AmError *error) {
    gid_t gid = CONFIG_NO_GROUP;

    const int r = *text ? group_parse(text, &gid, error) : 0;
    if (r < 0)
        return am_error_prefix(error, r, "%s", setting->key);
    setting_store(setting, config, gid);
    return 0;
}

static int setting_parse_component(const Setting *setting, const char *text, Config *config, AmError *error) {
    AM_AUTO(AmComponentName) name = NULL;
    const int r = *text ? am_component_name_parse(text, &name, error) : 0;

    if (r < 0)
        return am_error_prefix(error, r, "%s", setting->key);
    return setting_parse_text(setting, name ? am_component_name_to_string(name) : "", config, error);
}

static int setting_parse(const Setting *setting, const char *text, Config *config, AmError *error) {
    uint64_t value = 0;

    if (setting->type == SETTING_PATH || setting->type == SETTING_WORDS)
        return setting_parse_text(setting, text, config, error);
    if (setting->type == SETTING_GROUP)
        return setting_parse_group(setting, text, config, error);
    if (setting->type == SETTING_COMPONENT)
        return setting_parse_component(setting, text, config, error);
    if (setting->type == SETTING_CHOICE && !parse_choice(text, &value))
        return am_error_set_errno(error, EINVAL, "%s is \"%s\"; write yes, no or auto", setting->key, text);
    if (setting->type == SETTING_DURATION && !parse_duration(text, &value))
        return am_error_set_errno(error, EINVAL,
                                  "%s is \"%s\", which is no duration; write a whole number above 0 with ms, s, min "
                                  "or h, or `never`",
                                  setting->key, text);
    if (setting->type == SETTING_SWITCH && !parse_switch(text, &value))
        return am_error_set_errno(error, EINVAL, "%s is \"%s\", which is neither yes nor no", setting->key, text);
    if (setting->type == SETTING_COUNT) {
        const char *rest = parse_count(text, &value);

        if (!rest || *rest)
            return am_error_set_errno(error, EINVAL, "%s is \"%s\", which is no whole number from 1 to %d",
                                      setting->key, text, LARGEST_COUNT);
    }
    setting_store(setting, config, value);
    return 0;
}

/* inih leaves the spaces inside the brackets. */
static bool section_is(const char *written, const char *name) {
    const char *start = written + strspn(written, " \t");
    const char *end = start + strlen(name);

    return strncasecmp(start, name, strlen(name)) == 0 && !end[strspn(end, " \t")];
}

static int config_set(Config *config, const char *section, const char *key, const char *text, AmError *error) {
    const Setting *elsewhere = NULL;
    Suggestion suggestion = {.word = key};

    for (size_t i = 0; i < ARRAY_SIZE(settings); i++) {
        suggestion_offer(&suggestion, settings[i].key);
        if (strcasecmp(settings[i].key, key) != 0)
            continue;
        if (section_is(section, settings[i].section))
            return setting_parse(&settings[i], text, config, error);
        elsewhere = &settings[i];
    }
    if (elsewhere)
        return am_error_set_errno(error, EINVAL, "%s belongs under [%s]", key, elsewhere->section);
    if (suggestion.best)
        return am_error_set_errno(error, EINVAL, "there is no setting %s under [%s]; did you mean %s?", key, section,
                                  suggestion.best);
    return am_error_set_errno(error, EINVAL, "there is no setting %s under [%s]", key, section);
}

static int reader_on_setting(void *userdata, const char *section, const char *key, const char *text) {
    ConfigReader *reader = userdata;

    reader->result = config_set(&reader->config, section, key, text, reader->error);
    return reader->result >= 0;
}

/* Drops the indentation, which inih would take for the continuation of a value, and any comment. */
static const char *line_strip(char *line) {
    char *text = line + strspn(line, " \t");

    for (char *mark = text; (mark = strpbrk(mark, "#;")); mark++)
        if (mark == text || isspace((unsigned char)mark[-1])) {
            *mark = '\0';
            break;
        }
    return text;
}

/* As fgets(), for inih, and the end of the file after an error. It refuses a long line, which inih would take for two.
 */
static char *reader_next_line(char *buffer, int size, void *userdata) {
    ConfigReader *reader = userdata;
    AM_AUTO(char) line = NULL;
    size_t capacity = 0;

    const ssize_t length = reader->result < 0 ? -1 : getline(&line, &capacity, reader->file);
    if (length < 0)
        return NULL;
    reader->line++;

    const bool has_nul = strlen(line) != (size_t)length;
    const char *cr = strchr(line, '\r');
    const bool has_bare_cr = cr && cr[strspn(cr, "\r\n")];
    const char *text = line_strip(line);
    if (has_nul)
        reader->result = am_error_set_errno(reader->error, EINVAL, "it holds a NUL byte; save the file as UTF-8");
    else if (has_bare_cr)
        reader->result =
            am_error_set_errno(reader->error, EINVAL, "lines end in CR alone; save the file with LF or CRLF");
    else if (snprintf(buffer, (size_t)size, "%s", text) >= size)
        reader->result = am_error_set_errno(reader->error, EINVAL, "the line is longer than %d bytes", size - 1);
    return reader->result < 0 ? NULL : buffer;
}

/* What the kernel takes from a process without CAP_SYS_RESOURCE. */
static bool pressure_is_valid(const Config *config) {
    return config->pressure_window % (2 * AM_SEC) == 0 && config->pressure_window <= 10 * AM_SEC &&
           (config->pressure_stall <= config->pressure_window || config->pressure_stall == AM_FOREVER);
}

int config_read(const char *path, Config *ret, AmError *error) {
    AM_AUTO(FILE) file = fopen(path, "re");
    ConfigReader reader = {.file = file, .config = config_defaults(), .error = error};

    if (!file)
        return am_error_set_errno(error, errno, "cannot open %s: %m", path);

    const int bad_line = ini_parse_stream(reader_next_line, &reader, reader_on_setting, &reader);
    if (bad_line < 0 || ferror(file))
        return am_error_set_errno(error, bad_line < 0 ? ENOMEM : errno, "cannot read %s: %m", path);
    if (bad_line > 0 && (reader.result >= 0 || bad_line < reader.line))
        return am_error_set_errno(error, EINVAL, "%s:%d: this is neither a [section] nor `key = value`", path,
                                  bad_line);
    if (reader.result < 0)
        return am_error_prefix(error, reader.result, "%s:%d", path, reader.line);
    if (reader.config.first_uid > reader.config.last_uid)
        return am_error_set_errno(error, EINVAL, "%s: first_uid is above last_uid", path);
    if (reader.config.first_isolated_uid > reader.config.last_isolated_uid)
        return am_error_set_errno(error, EINVAL, "%s: first_isolated_uid is above last_isolated_uid", path);
    if (reader.config.first_uid <= reader.config.last_isolated_uid &&
        reader.config.first_isolated_uid <= reader.config.last_uid)
        return am_error_set_errno(error, EINVAL,
                                  "%s: the uids of packages overlap those of isolated processes, %u to %u; move "
                                  "first_isolated_uid and last_isolated_uid",
                                  path, reader.config.first_isolated_uid, reader.config.last_isolated_uid);
    if (reader.config.log_kib < CONFIG_LEAST_LOG_KIB)
        return am_error_set_errno(error, EINVAL, "%s: under [logs], kib must be at least %d", path,
                                  CONFIG_LEAST_LOG_KIB);
    if (!pressure_is_valid(&reader.config))
        return am_error_set_errno(error, EINVAL,
                                  "%s: under [pressure], window must be 2, 4, 6, 8 or 10 s, and stall no longer", path);

    *ret = reader.config;
    return 0;
}

uint64_t config_restart_delay(const Config *config, uint32_t failures) {
    uint64_t delay = config->first_restart_delay;

    for (uint32_t i = 1; i < failures && delay < config->longest_restart_delay && config->restart_factor > 1; i++)
        if (__builtin_mul_overflow(delay, config->restart_factor, &delay))
            delay = AM_FOREVER;
    return MIN(delay, config->longest_restart_delay);
}

DurationText duration_text(uint64_t duration) {
    DurationText result;
    size_t i = 0;

    while (i < ARRAY_SIZE(units) - 1 && (duration < units[i].length || duration % units[i].length != 0))
        i++;
    snprintf(result.text, sizeof(result.text), "%" PRIu64 " %s", duration / units[i].length, units[i].name);
    return result;
}

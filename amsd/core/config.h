#pragma once

/* Every timeout, limit and switch. data/amsd.conf says what each means. Durations are microseconds. */

#include <libapp/error.h>

#define CONFIG_TEXT_SIZE 1024
#define CONFIG_LEAST_LOG_KIB 128
#define CONFIG_NO_GROUP UINT32_MAX

typedef enum Choice {
    CHOICE_NO,
    CHOICE_YES,
    CHOICE_AUTO,
} Choice;

typedef struct Config {
    uint64_t attach_timeout;
    uint64_t service_timeout;
    uint64_t activity_timeout;
    uint64_t pause_timeout;
    uint64_t cover_timeout;
    uint64_t receiver_timeout;
    uint64_t foreground_receiver_timeout;
    uint64_t shutdown_timeout;
    uint64_t publish_timeout;
    uint64_t provider_wait_timeout;
    uint64_t exit_timeout;
    uint64_t orphan_timeout;
    uint64_t restate_timeout;
    uint64_t backtrace_timeout;

    uint64_t first_restart_delay;
    uint32_t restart_factor;
    uint64_t longest_restart_delay;
    uint64_t restart_reset_time;
    uint32_t max_deaths;
    uint32_t max_start_attempts;
    uint32_t max_start_completions;
    uint32_t max_provider_retries;

    uint64_t service_idle_time;
    uint64_t provider_linger_time;
    uint64_t provider_retain_time;
    uint64_t process_idle_time;
    uint32_t max_idle_processes;

    uint32_t max_bindings;
    uint32_t max_held_kib;
    uint32_t max_starts;
    uint32_t max_broadcasts;
    uint32_t max_broadcast_kib;
    uint32_t max_inbox;
    uint32_t max_inbox_kib;
    uint32_t max_receivers;
    uint32_t max_stickies;
    uint32_t max_providers;
    uint32_t max_observers;
    uint32_t max_uri_grants;
    uint32_t max_names;
    uint32_t max_event_listeners;
    uint32_t max_exits;
    uint32_t max_activities;
    uint32_t max_tasks;
    uint32_t max_activity_inbox;
    uint32_t max_saved_state_kib;
    uint32_t max_windows;
    uint32_t max_window_watchers;

    bool limit_background_starts;
    bool limit_implicit_broadcasts;

    char home[CONFIG_TEXT_SIZE]; /* a flattened component name; empty for none */

    char boot_id_file[CONFIG_TEXT_SIZE]; /* empty for the kernel's */

    char preinstalled_dir[CONFIG_TEXT_SIZE]; /* empty for none */

    uint32_t first_uid;
    uint32_t last_uid;
    uint32_t first_isolated_uid;
    uint32_t last_isolated_uid;
    uint32_t admin_group; /* or CONFIG_NO_GROUP */

    char preload[CONFIG_TEXT_SIZE]; /* separated by spaces */

    Choice use_journal;
    char journal_socket[CONFIG_TEXT_SIZE]; /* empty for the system's */
    Choice copy_logs_to_stderr;
    uint32_t log_kib;
    uint32_t log_kib_per_second;

    uint64_t pressure_stall;
    uint64_t pressure_window;
} Config;

Config config_defaults(void);
size_t config_count_settings(void);
/* The defaults, and over them the file at `path`; -ENOENT if there is none. An error names the line. */
int config_read(const char *path, Config *ret, AmError *error);

/* How long to wait before a restart that follows so many failures in a row. */
uint64_t config_restart_delay(const Config *config, uint32_t failures);

typedef struct DurationText {
    char text[32];
} DurationText;

/* "10 s", "300 ms" and the like, for messages: `printf("%s", duration_text(timeout).text)`. */
DurationText duration_text(uint64_t duration);

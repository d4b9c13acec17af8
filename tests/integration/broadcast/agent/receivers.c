/* The agent as an app. In package org.test.a, the receiver .One is called "a1". */

#include <stdio.h>

#include "tests/integration/broadcast/agent/agent.h"

typedef struct Errand {
    AmBroadcast *broadcast;
    char *text;
} Errand;

__attribute__((constructor)) static void find_testbed(void) {
    agent_init(am_application_get_data_dir(am_application()));
}

static void receive_as(int number, AmBroadcast *broadcast, const AmIntent *intent) {
    char name[32];

    snprintf(name, sizeof(name), "%s%d", strrchr(am_application_get_package(am_application()), '.') + 1, number);
    agent_receive(name, broadcast, intent);
}

static void on_one(AmBroadcast *broadcast, const AmIntent *intent) {
    receive_as(1, broadcast, intent);
}

static void on_two(AmBroadcast *broadcast, const AmIntent *intent) {
    receive_as(2, broadcast, intent);
}

static void errand_run(void *userdata) {
    Errand *errand = userdata;
    AM_AUTO_ERROR(error);

    if (agent_run_errand(errand->text, NULL, &error) < 0)
        am_broadcast_fail(errand->broadcast, &error);
    am_broadcast_free(errand->broadcast);
    free(errand->text);
}

/* An errand may register a receiver, so it runs after on_receive. */
static void on_errand(AmBroadcast *broadcast, const AmIntent *intent) {
    Errand *errand = malloc(sizeof(*errand));

    if (!errand)
        abort();
    *errand = (Errand){am_broadcast_go_async(broadcast), strdup(am_intent_get_string(intent, "errand"))};
    if (am_looper_post(am_looper_main(), errand_run, errand, free) < 0)
        abort();
}

AM_RECEIVER(One, .on_receive = on_one);
AM_RECEIVER(Two, .on_receive = on_two);
AM_RECEIVER(Errand, .on_receive = on_errand);

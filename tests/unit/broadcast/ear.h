#pragma once

/* Fake registered receivers and senders for the rig. An Ear takes note of what it is sent, as "NAME ACTION N" in the
 * rig's trace, and answers only when the test has it do so. */

#include "tests/unit/managers/rig.h"

#define EAR_SUITE(name) TestSuite(name, .init = rig_set_up, .fini = ears_tear_down, .timeout = 120)

/* A package with the manifest receiver .R. */
#define RECEIVER_XML(package, action, priority)                                               \
    APPLICATION_XML(package,                                                                  \
                    "<receiver name='.R' exported='true'><intent-filter priority='" #priority \
                    "'><action name='" action "'/></intent-filter></receiver><service name='.S' exported='true'/>")

typedef struct Ear {
    const char *name;
    Caller owner;
    AmBinder *binder;
    bool quiet;       /* it adds nothing to the trace */
    int64_t ticket;   /* the latest */
    int64_t progress; /* likewise */
    uint32_t n_received;
    uint32_t n_missed;
    void (*on_receive)(struct Ear *ear, const AmIntent *intent);
    struct Ear *next;
} Ear;

void ears_tear_down(void);

/* It is exported. With a NULL `owner` it is in a program of its own. */
Ear *ear_new(const char *name, const Caller *owner, const char *action, int32_t priority);
void ear_add_action(Ear *ear, const char *action, int32_t priority);
/* Finishes the latest delivery with that code, and runs the rig. */
void ear_finish(Ear *ear, int32_t code);
/* Acknowledges until nothing more comes. */
void ear_drain(Ear *ear);

/* How a broadcast has ended. */
typedef struct Ending {
    uint32_t count;
    int32_t code;
    int result;
    char message[512];
} Ending;

typedef struct Post {
    const char *action;
    int32_t n;
    const char *uri;
    const Caller *from; /* NULL for rig_admin */
    uint32_t flags;
    size_t bulk; /* bytes of extras */
    bool ordered;
    bool sticky;
    const char *permission;
    Ending *ending;
} Post;

/* Nothing runs. */
int post_try(const Post *post, AmError *error);
/* Asserts that amsd takes it, and runs the rig. */
void post_send(const Post *post);
#define SEND(...) post_send(&(const Post){.action = __VA_ARGS__})
#define TRY_SEND(error, ...) post_try(&(const Post){.action = __VA_ARGS__}, error)

/* The deliveries that wait in amsd, or that it waits for. */
int32_t count_pending(void);

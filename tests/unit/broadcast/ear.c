#include "tests/unit/broadcast/ear.h"

#include <stdio.h>

#include "amsd/IIntentReceiver.h"
#include "base/util.h"

static Ear *ears;

void ears_tear_down(void) {
    rig_tear_down();
    while (ears) {
        Ear *ear = ears;

        ears = ear->next;
        am_binder_unref(ear->binder);
        free(ear);
    }
}

static int on_deliver(void *self, const BroadcastDelivery *delivery, UNUSED AmError *error) {
    Ear *ear = self;

    ear->ticket = delivery->ticket ?: ear->ticket;
    ear->progress = delivery->progress ?: ear->progress;
    ear->n_received++;
    if (!ear->quiet)
        trace_add(&rig.trace, "%s %s %d", ear->name, am_intent_get_action(delivery->intent),
                  am_intent_get_int32(delivery->intent, "n", 0));
    if (ear->on_receive)
        ear->on_receive(ear, delivery->intent);
    return 0;
}

static int on_missed(void *self, const Failure *cause, UNUSED AmError *error) {
    Ear *ear = self;
    const uint32_t count = (uint32_t)strtoul(strpbrk(cause->message, "0123456789") ?: "0", NULL, 10);

    ear->n_missed += count;
    trace_add(&rig.trace, "%s missed %u", ear->name, count);
    return 0;
}

void ear_add_action(Ear *ear, const char *action, int32_t priority) {
    AM_AUTO(AmIntentFilter) filter = am_intent_filter_new(action);
    const AmIntent *sticky;

    RIG_CHECK(am_intent_filter_set_priority(filter, priority) >= 0);
    RIG_CHECK(broadcasts_register(rig.broadcasts, &ear->owner, ear->binder,
                                  &(ReceiverFilter){.filter = filter, .exported = true}, &sticky, NULL) >= 0);
}

Ear *ear_new(const char *name, const Caller *owner, const char *action, int32_t priority) {
    static const IIntentReceiverOps ops = {.deliver = on_deliver, .missed = on_missed};
    static pid_t last_pid = 900000;
    Ear *ear = malloc(sizeof(*ear));

    RIG_CHECK(ear);
    *ear = (Ear){.name = name, .owner = owner ? *owner : (Caller){.pid = ++last_pid, .uid = 4243}, .next = ears};
    ears = ear;
    ear->binder = iintent_receiver_new(&ops, ear);
    ear_add_action(ear, action, priority);
    return ear;
}

void ear_finish(Ear *ear, int32_t code) {
    broadcasts_finish_delivery(rig.broadcasts, &ear->owner, ear->ticket, &(BroadcastResult){.code = code}, NULL);
    rig_run();
}

void ear_drain(Ear *ear) {
    for (int64_t acknowledged = 0; acknowledged != ear->progress;) {
        acknowledged = ear->progress;
        broadcasts_acknowledge(rig.broadcasts, ear->binder, acknowledged);
    }
}

static void on_done(void *userdata, const BroadcastResult *result, const AmError *error) {
    Ending *ending = userdata;

    ending->count++;
    ending->code = result->code;
    ending->result = error ? error->result : 0;
    snprintf(ending->message, sizeof(ending->message), "%s", error ? am_error_message(error) : "");
}

int post_try(const Post *post, AmError *error) {
    static const uint8_t bulk[512 * 1024];
    AM_AUTO(AmIntent) intent = am_intent_new(post->action);
    BroadcastResult initial = {0};
    const Sending sending = {
        .intent = intent,
        .options = {.permission = (char *)post->permission,
                    .sticky = post->sticky,
                    .initial = post->ordered ? &initial : NULL},
        .done = post->ending ? on_done : NULL,
        .userdata = post->ending,
    };

    RIG_CHECK(post->bulk <= sizeof(bulk) && am_intent_put_int32(intent, "n", post->n) >= 0);
    RIG_CHECK(am_bundle_put_bytes(am_intent_edit_extras(intent), "bulk", bulk, post->bulk) >= 0);
    AM_AUTO(AmUri) uri = post->uri ? am_uri_parse(post->uri) : NULL;
    RIG_CHECK(!uri || am_intent_set_data(intent, uri) >= 0);
    am_intent_set_flags(intent, post->flags);
    return broadcasts_send(rig.broadcasts, post->from ?: &rig_admin, &sending, error);
}

void post_send(const Post *post) {
    AM_AUTO_ERROR(error);

    if (post_try(post, &error) < 0)
        RIG_FAIL("%s", am_error_message(&error));
    rig_run();
}

int32_t count_pending(void) {
    AM_AUTO_CLEAR(ComponentStatusArray) statuses = {0};
    int32_t count = 0;

    RIG_CHECK(broadcasts_list(rig.broadcasts, &statuses) >= 0);
    for (size_t i = 0; i < statuses.count; i++)
        count += statuses.items[i]->pending;
    return count;
}

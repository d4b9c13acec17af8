/* Sticky broadcasts, oldest first. All of them are in memory, and each has a row in the store. */

#include "amsd/broadcast/effort.h"
#include "base/text.h"

struct Sticky {
    Message *message;
    int64_t row;
    Sticky *prev, *next;
};

const Sticky *stickies_next(const Broadcasts *broadcasts, const Sticky *previous) {
    return previous ? previous->next : broadcasts->stickies;
}

size_t stickies_count(const Broadcasts *broadcasts) {
    const Sticky *sticky;
    size_t count;

    DL_COUNT(broadcasts->stickies, sticky, count);
    return count;
}

Message *sticky_message(const Sticky *sticky) {
    return sticky->message;
}

static Sticky *sticky_find(const Broadcasts *broadcasts, const AmIntent *intent) {
    Sticky *sticky = broadcasts->stickies;

    while (sticky && !am_intent_equivalent(sticky->message->intent, intent))
        sticky = sticky->next;
    return sticky;
}

static Sticky *sticky_make(Message *message, int64_t row) {
    Sticky *sticky = malloc(sizeof(*sticky));

    if (sticky)
        *sticky = (Sticky){.message = message_ref(message), .row = row};
    return sticky;
}

void sticky_free(Sticky *sticky) {
    if (!sticky)
        return;
    message_unref(sticky->message);
    free(sticky);
}

int sticky_check_right(const Broadcasts *broadcasts, const Caller *caller, AmError *error) {
    if (caller_has_permission(caller, broadcasts->context->registry, AM_PERMISSION_BROADCAST_STICKY))
        return 0;
    if (!caller->package)
        return caller_require_admin(caller, "send or remove a sticky broadcast from outside an app", error);
    return am_error_set(
        error, AM_EX_SECURITY,
        "a sticky broadcast needs a permission: add <uses-permission name=\"%s\"/> to the manifest of %s",
        AM_PERMISSION_BROADCAST_STICKY, caller->package);
}

static int sticky_check_room(const Broadcasts *broadcasts, const Message *message, const Sticky *twin, AmError *error) {
    const Config *config = &broadcasts->context->config;
    Load load = {1, message->size};

    for (const Sticky *sticky = broadcasts->stickies; sticky; sticky = sticky->next)
        if (sticky != twin && message_is_from(sticky->message, &message->sender)) {
            load.count++;
            load.bytes += sticky->message->size;
        }
    if (!load_exceeds(load, config->max_stickies, config->max_broadcast_kib))
        return 0;
    return am_error_set_errno(error, EDQUOT,
                              "%s is at its limit of %u sticky broadcasts or %u KiB ([limits] stickies and "
                              "broadcast_kib in amsd.conf); remove some",
                              message->account, config->max_stickies, config->max_broadcast_kib);
}

int sticky_new(Broadcasts *broadcasts, Message *message, Sticky **ret, AmError *error) {
    const Sticky *twin = sticky_find(broadcasts, message->intent);
    BroadcastRow row = message_to_row(message);

    row.id = twin ? twin->row : 0;
    if (!message->storable)
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT,
                            "a sticky broadcast is kept in a file, so it cannot carry a binder or a descriptor");
    int r = sticky_check_room(broadcasts, message, twin, error);
    if (r >= 0)
        r = sticky_table_save(broadcasts->context->store, &row, error);
    if (r < 0)
        return r;

    *ret = sticky_make(message, row.id);
    return *ret ? 0 : am_error_set_errno(error, ENOMEM, "%m");
}

static void sticky_drop(Broadcasts *broadcasts, Sticky *sticky) {
    DL_DELETE(broadcasts->stickies, sticky);
    sticky_free(sticky);
}

void sticky_keep(Broadcasts *broadcasts, Sticky *sticky) {
    Sticky *twin = sticky_find(broadcasts, sticky->message->intent);

    DL_PREPEND_ELEM(broadcasts->stickies, twin, sticky);
    if (twin)
        sticky_drop(broadcasts, twin);
}

int broadcasts_remove_sticky(Broadcasts *broadcasts, const Caller *caller, const AmIntent *intent, AmError *error) {
    Sticky *sticky = sticky_find(broadcasts, intent);

    int r = protected_action_check(caller, intent, error);
    if (r >= 0)
        r = sticky_check_right(broadcasts, caller, error);
    if (r < 0 || !sticky)
        return r;

    r = sticky_table_delete(broadcasts->context->store, sticky->row, error);
    if (r < 0)
        return r;
    sticky_drop(broadcasts, sticky);
    return 1;
}

int broadcasts_peek_sticky(const Broadcasts *broadcasts, const Caller *caller, const AmIntentFilter *filter,
                           const AmIntent **ret, AmError *error) {
    const ReceiverFilter stated = {.filter = (AmIntentFilter *)filter, .exported = true};
    const size_t count = stickies_count(broadcasts);
    const Sticky *sticky = broadcasts->stickies;
    Effort effort;

    const int r = effort_measure(filter, NULL, &effort, error);
    if (r < 0)
        return r;
    for (; sticky; sticky = sticky->next) {
        if (message_is_open_to(sticky->message, broadcasts->context->registry, caller, &stated) &&
            effort_is_affordable(effort, sticky->message, count) &&
            am_intent_filter_match(filter, sticky->message->intent) >= 0)
            break;
    }
    *ret = sticky ? sticky->message->intent : NULL;
    return 0;
}

static int sticky_restore(void *userdata, const BroadcastRow *row, AmError *error) {
    Broadcasts *broadcasts = userdata;
    AM_AUTO(Message) message = NULL;

    const int r = message_from_row(row, &message, error);
    if (r < 0)
        return r;
    Sticky *sticky = sticky_make(message, row->id);
    if (!sticky)
        return am_error_set_errno(error, ENOMEM, "%m");
    DL_APPEND(broadcasts->stickies, sticky);
    return 1;
}

int stickies_restore(Broadcasts *broadcasts, AmError *error) {
    return sticky_table_sift(broadcasts->context->store, sticky_restore, broadcasts, error);
}

void stickies_forget(Broadcasts *broadcasts, const char *package) {
    Sticky *sticky, *next;

    DL_FOREACH_SAFE(broadcasts->stickies, sticky, next)
        if (!package || text_equal(package, sticky->message->sender.package))
            sticky_drop(broadcasts, sticky);
}

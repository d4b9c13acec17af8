/* A message, and who may get it. */

#include <unistd.h>

#include "amsd/broadcast/broadcast.h"
#include "base/text.h"
#include "binder/parcel.h"

int message_new(const Caller *sender, const AmIntent *intent, const char *permission, Message **ret, AmError *error) {
    __attribute__((cleanup(parcel_deinit))) AmParcel parcel;

    parcel_init(&parcel);
    AM_AUTO(Message) message = malloc(sizeof(*message));
    if (!message)
        return am_error_set_errno(error, ENOMEM, "%m");
    *message = (Message){.n_refs = 1, .sender = *sender};
    message->account = sender->package ? strdup(sender->package) : text_format("uid %u", sender->uid);
    message->sender.package = sender->package ? message->account : NULL;

    int r = message->account ? am_intent_write(&parcel, intent) : -ENOMEM;
    if (r >= 0)
        r = am_intent_copy(intent, &message->intent);
    if (r >= 0)
        r = text_replace(&message->permission, permission);
    if (r < 0)
        return am_error_set_errno(error, r, "cannot keep the intent: %m");

    message->size = parcel_weigh(&parcel) + (permission ? strlen(permission) : 0);
    message->uri_length = am_intent_get_data(intent) ? strlen(am_uri_to_string(am_intent_get_data(intent))) : 0;
    message->storable = !parcel_has_attachments(&parcel);
    *ret = AM_TAKE(message);
    return 0;
}

int message_from_row(const BroadcastRow *row, Message **ret, AmError *error) {
    const Caller sender = {row->sender_pid, row->sender_uid, row->sender_package, row->sender_standing};

    return message_new(&sender, row->intent, NULL, ret, error);
}

BroadcastRow message_to_row(const Message *message) {
    return (BroadcastRow){
        .sender_pid = message->sender.pid,
        .sender_uid = message->sender.uid,
        .sender_package = message->sender.package,
        .sender_standing = message->sender.standing,
        .intent = message->intent,
    };
}

Message *message_ref(Message *message) {
    message->n_refs++;
    return message;
}

void message_unref(Message *message) {
    if (!message || --message->n_refs > 0)
        return;
    charge_release(&message->held);
    am_intent_free(message->intent);
    free(message->account);
    free(message->permission);
    free(message);
}

bool message_is_from(const Message *message, const Caller *caller) {
    return message->sender.uid == caller->uid && text_equal(message->sender.package, caller->package);
}

/* Only the daemon's own uid is shared by packages. */
bool message_is_to_self(const Message *message, uid_t uid, const char *package) {
    const Caller *sender = &message->sender;

    return !caller_is_admin(sender) && uid == sender->uid && (uid != geteuid() || text_equal(package, sender->package));
}

bool message_may_reach(const Message *message, const Registry *registry, const Caller *receiver) {
    return !message->permission || caller_has_permission(receiver, registry, message->permission);
}

bool message_is_open_to(const Message *message, const Registry *registry, const Caller *receiver,
                        const ReceiverFilter *filter) {
    const AmIntent *intent = message->intent;
    const char *package = am_intent_get_package(intent);
    const Caller *sender = &message->sender;

    if (intent_is_blank(intent))
        return false;
    if (am_intent_get_component(intent) || (package && !text_equal(package, receiver->package)))
        return false;

    if (!filter->exported && !message_is_from(message, receiver) && !caller_is_admin(sender))
        return false;
    if (filter->permission && !caller_has_permission(sender, registry, filter->permission))
        return false;
    return message_may_reach(message, registry, receiver);
}

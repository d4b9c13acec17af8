/* Stores the title that a broadcast carries. The provider is in this process, so the insert is a plain call. */

#include <libapp/app.h>

static int add_note(const char *title, AmError *error) {
    AM_AUTO(AmBundle) note = am_bundle_new();

    if (!title)
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "the broadcast needs the string extra \"title\"");
    if (!note || am_bundle_put_string(note, "title", title) < 0)
        return am_error_set_errno(error, ENOMEM, "%m");
    return am_content_insert("content://org.example.notes/notes", note, NULL, error);
}

static void on_receive(AmBroadcast *broadcast, const AmIntent *intent) {
    AM_AUTO_ERROR(error);

    if (add_note(am_intent_get_string(intent, "title"), &error) < 0)
        am_broadcast_fail(broadcast, &error);
}

AM_RECEIVER(AddReceiver, .on_receive = on_receive);

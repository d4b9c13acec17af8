/* Serves "mirror", and "store" at the new version, until its input ends. */

#include <libapp/service-manager.h>
#include <stdio.h>

#include "base/text.h"
#include "base/util.h"
#include "tests/integration/aidl/mirror.h"
#include "versions/IStore.h"

static int store_show(void *self UNUSED, const IStoreProfile *profile, char **ret, AmError *error UNUSED) {
    *ret = text_format("name=%s age=%d nickname=%s street=%s floor=%d tags=%zu:%s extras=%s note=%s photo=%d",
                       profile->name, profile->age, profile->nickname, profile->home->street, profile->home->floor,
                       profile->tags.count, profile->tags.items[0], profile->extras ? "set" : "null",
                       profile->note ?: "null", profile->photo);
    return *ret ? 0 : -ENOMEM;
}

/* With every new field set, and a descriptor among them. */
static int profile_make(const char *name, IStoreProfile **ret) {
    AM_AUTO(AmBundle) extras = am_bundle_new();
    const IStoreProfile profile = {.name = (char *)name,
                                   .nickname = "nick",
                                   .home = &(IStoreAddress){"street", 3},
                                   .extras = extras,
                                   .note = "note",
                                   .photo = 0};

    return istore_profile_copy(&profile, ret);
}

static int store_list(void *self UNUSED, IStoreProfile **last, AmInt32Array *numbers, IStoreProfileArray *ret,
                      AmError *error UNUSED) {
    IStoreProfile *profile;

    return profile_make("last", last) ?: am_int32_array_append(numbers, 7)
           ?: profile_make("first", &profile) ?: istore_profile_array_append(ret, profile)
           ?: profile_make("second", &profile) ?: istore_profile_array_append(ret, profile);
}

static int store_mode(void *self UNUSED, IStoreMode *ret, AmError *error UNUSED) {
    *ret = ISTORE_MODE_AUTO;
    return 0;
}

static int store_payload(void *self UNUSED, bool newest, IStorePayload **ret, AmError *error UNUSED) {
    return istore_payload_copy(newest ? &(IStorePayload){.tag = ISTORE_PAYLOAD_TAG_TEXT, .text = "text"}
                                      : &(IStorePayload){.tag = ISTORE_PAYLOAD_TAG_NUMBER, .number = 5},
                               ret);
}

static int store_probe(void *self UNUSED, AmBinder *other, char **ret, AmError *error) {
    AM_AUTO(IStoreProfile) profile = NULL;
    AM_AUTO(char) shown = NULL;
    AM_AUTO_ERROR(unknown);

    const int added = istore_added(other, &unknown);
    const int r = profile_make("new", &profile) ?: istore_show(other, profile, &shown, error);
    if (r < 0)
        return r;
    *ret = text_format("%s; %s; %s", shown, strerrorname_np(-added), am_error_message(&unknown));
    return *ret ? 0 : -ENOMEM;
}

int main(void) {
    static const IStoreOps ops = {
        .show = store_show, .list = store_list, .mode = store_mode, .payload = store_payload, .probe = store_probe};
    AM_AUTO(AmBinder) mirror = mirror_new();
    AM_AUTO(AmBinder) store = istore_new(&ops, NULL);
    AM_AUTO_ERROR(error);

    if (am_service_manager_add("mirror", mirror, NULL, &error) < 0 ||
        am_service_manager_add("store", store, NULL, &error) < 0) {
        fprintf(stderr, "%s\n", am_error_message(&error));
        return EXIT_FAILURE;
    }
    puts("ready");
    fflush(stdout);
    while (getchar() != EOF)
        continue;
    return EXIT_SUCCESS;
}

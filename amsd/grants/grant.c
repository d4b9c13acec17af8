#include "amsd/grants/grant.h"

#include "base/text.h"
#include "base/util.h"
#include "content/content-uri.h"

static void grant_emit(const Grants *grants, const Grant *grant, const char *state) {
    AM_AUTO(char) detail = text_format("%s %s", grant->row.write ? "write" : "read", grant->row.uri);

    event_log_emit(grants->context->events, "grant", grant->row.holder, state, 0, detail);
}

Grant *grant_new(const GrantRow *row) {
    GrantRow own = *row;
    const char **texts[] = {&own.holder, &own.provider_package, &own.granter_package, &own.origin_package,
                            &own.carrier};
    size_t size = sizeof(Grant);

    for (size_t i = 0; i < ARRAY_SIZE(texts); i++)
        size += strlen(*texts[i] ?: "") + 1;
    AM_AUTO(AmUri) uri = am_uri_parse(row->uri);
    Grant *grant = uri ? malloc(size) : NULL;
    if (!grant)
        return NULL;

    char *room = (char *)(grant + 1);
    for (size_t i = 0; i < ARRAY_SIZE(texts); i++) {
        char *end = *texts[i] ? stpcpy(room, *texts[i]) : room;

        *texts[i] = *texts[i] ? room : NULL;
        room = end + 1;
    }
    own.uri = am_uri_to_string(uri);
    *grant = (Grant){.row = own, .uri = AM_TAKE(uri)};
    return grant;
}

void grant_free(Grant *grant) {
    if (!grant)
        return;
    charge_release(&grant->held);
    am_uri_free(grant->uri);
    free(grant);
}

/* A query may mean anything to the provider, so a grant for one URI is for no other query. */
bool grant_covers(const Grant *grant, const AmUri *uri) {
    return content_uri_contains(grant->uri, uri) &&
           (grant->row.prefix || (am_uri_get_segment_count(uri) == am_uri_get_segment_count(grant->uri) &&
                                  text_equal(am_uri_get_query(uri), am_uri_get_query(grant->uri))));
}

bool grant_is_from(const Grant *grant, const Caller *caller) {
    return grant->row.granter_uid == caller->uid && text_equal(grant->row.granter_package, caller->package);
}

Caller grant_origin(const Grant *grant) {
    return (Caller){.uid = grant->row.origin_uid, .package = grant->row.origin_package};
}

Holding *holding_find(const Grants *grants, const char *package) {
    Holding *holding;

    HASH_FIND_STR(grants->by_package, package, holding);
    return holding;
}

Holding *holding_obtain(Grants *grants, const char *package) {
    Holding *holding = holding_find(grants, package);
    const size_t length = strlen(package);

    if (holding || !(holding = calloc(1, sizeof(*holding) + length + 1)))
        return holding;
    memcpy(holding->package, package, length);
    HASH_ADD_KEYPTR(hh, grants->by_package, holding->package, length, holding);
    if (HASH_ADDED(hh, holding))
        return holding;
    free(holding);
    return NULL;
}

static void holding_remove(Holding *holding, Grant *grant) {
    DL_DELETE(holding->grants, grant);
    grant_free(grant);
}

void holding_free(Grants *grants, Holding *holding) {
    while (holding->grants)
        holding_remove(holding, holding->grants);
    HASH_DEL(grants->by_package, holding);
    free(holding);
}

Grant *holding_find_twin(const Holding *holding, const Grant *grant) {
    const Caller granter = {.uid = grant->row.granter_uid, .package = grant->row.granter_package};

    for (Grant *other = holding->grants; other; other = other->next)
        if (other->row.write == grant->row.write && other->row.prefix == grant->row.prefix &&
            am_uri_equal(other->uri, grant->uri) && grant_is_from(other, &granter) &&
            text_equal(other->row.carrier, grant->row.carrier))
            return other;
    return NULL;
}

void holding_add(Grants *grants, Holding *holding, Grant *grant) {
    Grant *twin = holding_find_twin(holding, grant);

    if (twin)
        holding_remove(holding, twin);
    else
        grant_emit(grants, grant, "given");
    DL_APPEND(holding->grants, grant);
}

int grants_unsave(Grants *grants, const Holding *holding, GrantFilter filter, const void *userdata,
                  StoreDurability durability, AmError *error) {
    AM_AUTO(StoreTransaction) transaction = NULL;
    Store *store = grants->context->store;

    for (const Holding *each = holding ?: grants->by_package; each; each = holding ? NULL : each->hh.next)
        for (const Grant *grant = each->grants; grant; grant = grant->next) {
            if (!filter(grant, userdata))
                continue;

            int r = transaction ? 0 : store_begin(store, durability, &transaction, error);
            if (r >= 0)
                r = grant_table_delete(store, grant->row.id, error);
            if (r < 0)
                return r;
        }
    return transaction ? store_commit(AM_TAKE(transaction), error) : 0;
}

int grants_drop(Grants *grants, Holding *holding, GrantFilter filter, const void *userdata) {
    Grant *grant, *next;
    int count = 0;

    for (Holding *each = holding ?: grants->by_package; each; each = holding ? NULL : each->hh.next)
        DL_FOREACH_SAFE(each->grants, grant, next) {
            if (!filter(grant, userdata))
                continue;
            /* Before the event, which whoever follows them may act on. */
            if (count++ == 0)
                epoch_advance(&grants->epoch);
            grant_emit(grants, grant, "ended");
            holding_remove(each, grant);
        }
    return count;
}

#include "amsd/amctl/record-print.h"

#include <inttypes.h>

#include "amsd/amctl/fields.h"

static json_object *clients_to_json(const ClientInfoArray *clients) {
    json_object *list = json_object_new_array();

    for (size_t i = 0; i < clients->count; i++) {
        const ClientInfo *client = clients->items[i];

        fields_append(&list,
                      FIELDS(FIELD_INTEGER("pid", client->pid), FIELD_TEXT("process", client->process_name),
                             FIELD_TEXT("state", client->state), FIELD_BOOL("keeps_alive", client->keeps_alive)));
    }
    return list;
}

json_object *record_to_json(const ComponentStatus *record) {
    AM_AUTO(json_object) clients = clients_to_json(&record->clients);

    if (!clients)
        return NULL;
    return fields_to_json(
        FIELDS(FIELD_TEXT("name", record->name), FIELD_TEXT("kind", record->kind), FIELD_TEXT("state", record->state),
               FIELD_INTEGER_IF("pid", record->pid > 0, record->pid), FIELD_BOOL("started", record->started),
               FIELD_BOOL("foreground", record->foreground), FIELD_INTEGER("pending", record->pending),
               FIELD_JSON("clients", clients), FIELD_INTEGER_IF("retry_in_us", record->retry_in >= 0, record->retry_in),
               FIELD_TEXT("last_failure", record->last_failure)));
}

json_object *records_to_json(const ComponentStatusArray *records) {
    AM_AUTO(json_object) list = json_object_new_array();

    for (size_t i = 0; list && i < records->count; i++) {
        AM_AUTO(json_object) item = record_to_json(records->items[i]);

        if (!item || json_object_array_add(list, item) != 0)
            return NULL;
        item = NULL;
    }
    return AM_TAKE(list);
}

void record_print(const ComponentStatus *record) {
    output_line("%s %s: %s%s%s", record->kind, record->name, record->state, record->started ? ", started" : "",
                record->foreground ? ", foreground" : "");
    if (record->pid > 0)
        output_line("    in pid %" PRId32, record->pid);
    if (record->pending > 0)
        output_line("    %" PRId32 " to finish", record->pending);
    if (record->retry_in >= 0)
        output_line("    next attempt in %.1f s", (double)record->retry_in / AM_SEC);
    if (record->last_failure)
        output_line("    last went down because %s", record->last_failure);
    for (size_t i = 0; i < record->clients.count; i++) {
        const ClientInfo *client = record->clients.items[i];

        output_line("    client pid %" PRId32 " (%s): %s%s", client->pid, client->process_name ?: "no app",
                    client->state, client->keeps_alive ? "" : ", without auto-create");
    }
}

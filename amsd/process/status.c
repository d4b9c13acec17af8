#include "amsd/process/status.h"

#include "base/text.h"

ComponentStatus *status_append(ComponentStatusArray *statuses, const char *kind, const char *name, const char *state,
                               pid_t pid) {
    const ComponentStatus draft = {
        .kind = (char *)kind, .name = (char *)name, .state = (char *)state, .pid = pid, .retry_in = -1};
    ComponentStatus *status;

    if (component_status_copy(&draft, &status) < 0 || component_status_array_append(statuses, status) < 0)
        return NULL;
    return status;
}

ComponentStatus *status_find(const ComponentStatusArray *statuses, size_t first, const char *kind, const char *name) {
    for (size_t i = first; i < statuses->count; i++)
        if (text_equal(statuses->items[i]->name, name) && text_equal(statuses->items[i]->kind, kind))
            return statuses->items[i];
    return NULL;
}

int status_add_client(ComponentStatus *status, pid_t pid, const Process *process, const char *state, bool keeps_alive) {
    const ClientInfo draft = {
        .pid = pid, .process_name = process ? process->name : NULL, .state = (char *)state, .keeps_alive = keeps_alive};
    ClientInfo *client;
    const int r = client_info_copy(&draft, &client);

    return r < 0 ? r : client_info_array_append(&status->clients, client);
}

#include "amsd/amctl/process-print.h"

#include <inttypes.h>

#include "amsd/amctl/fields.h"
#include "amsd/amctl/table.h"
#include "base/util.h"

json_object *processes_to_json(const ProcessInfoArray *processes) {
    json_object *list = json_object_new_array();

    for (size_t i = 0; i < processes->count; i++) {
        const ProcessInfo *info = processes->items[i];

        fields_append(&list,
                      FIELDS(FIELD_INTEGER("pid", info->pid), FIELD_INTEGER("uid", (uid_t)info->uid),
                             FIELD_TEXT("process", info->process_name), FIELD_TEXT("package", info->package_name),
                             FIELD_TEXT("state", info->state), FIELD_INTEGER("adj", info->adj)));
    }
    return list;
}

int processes_print_table(const ProcessInfoArray *processes) {
    static const char *const headings[] = {"PID", "UID", "STATE", "ADJ", "PROCESS"};
    AM_AUTO(Table) table = table_new(ARRAY_SIZE(headings));

    if (!table)
        return -ENOMEM;
    for (size_t i = 0; i < ARRAY_SIZE(headings); i++)
        table_add(table, "%s", headings[i]);
    for (size_t i = 0; i < processes->count; i++) {
        const ProcessInfo *info = processes->items[i];

        table_add(table, "%" PRId32, info->pid);
        table_add(table, "%u", (uid_t)info->uid);
        table_add(table, "%s", info->state);
        table_add(table, "%" PRId32, info->adj);
        table_add(table, "%s", info->process_name);
    }
    return table_end(table);
}

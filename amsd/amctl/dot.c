/* A process is a box around its records, and an arrow leads from a client to what it holds. Nodes are named by numbers,
 * so that an app's text stands only in labels. */

#include "amsd/amctl/dot.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/text.h"

/* In a label a backslash starts an escape, and an ampersand an entity. Graphviz passes U+FFFE and U+FFFF on into SVG,
 * where XML allows neither. */
static bool dot_write_label(FILE *out, const char *name, const char *detail) {
    const char *const lines[] = {name, detail};

    fputs("label=\"", out);
    for (size_t i = 0; i < 2; i++) {
        AM_AUTO(char) line = lines[i] ? text_escape(lines[i]) : NULL;

        if (!line)
            return false;
        for (const char *c = line; *c; c++)
            if (text_skip_prefix(c, "\xef\xbf\xbe") || text_skip_prefix(c, "\xef\xbf\xbf")) {
                fputs("&#xfffd;", out);
                c += 2;
            } else if (*c == '&') {
                fputs("&amp;", out);
            } else {
                fprintf(out, "%s%c", *c == '"' || *c == '\\' ? "\\" : "", *c);
            }
        fputs(i == 0 ? "\\n" : "\"];\n", out);
    }
    return true;
}

static bool dot_write_record(FILE *out, const char *indent, const ComponentStatusArray *records, size_t index) {
    const ComponentStatus *record = records->items[index];
    AM_AUTO(char) detail = text_format("%s, %s", record->kind, record->state);

    fprintf(out, "%sr%zu [", indent, index);
    return dot_write_label(out, record->name, detail);
}

static bool dot_write_process(FILE *out, const ProcessInfo *process, const ComponentStatusArray *records) {
    AM_AUTO(char) detail = text_format("pid %" PRId32 ", %s", process->pid, process->state);

    fprintf(out, "  subgraph cluster_%" PRId32 " {\n    p%" PRId32 " [shape=box, ", process->pid, process->pid);
    bool whole = dot_write_label(out, process->process_name, detail);
    for (size_t i = 0; i < records->count; i++)
        if (records->items[i]->pid == process->pid)
            whole &= dot_write_record(out, "    ", records, i);
    fputs("  }\n", out);
    return whole;
}

static bool processes_include(const ProcessInfoArray *processes, pid_t pid) {
    for (size_t i = 0; i < processes->count; i++)
        if (processes->items[i]->pid == pid)
            return true;
    return false;
}

static void dot_write_clients(FILE *out, const ProcessInfoArray *processes, const ClientInfoArray *clients,
                              size_t record) {
    for (size_t i = 0; i < clients->count; i++) {
        const ClientInfo *client = clients->items[i];

        if (!processes_include(processes, client->pid))
            fprintf(out, "  p%" PRId32 " [shape=box, style=dashed, label=\"pid %" PRId32 "\"];\n", client->pid,
                    client->pid);
        fprintf(out, "  p%" PRId32 " -> r%zu%s;\n", client->pid, record, client->keeps_alive ? "" : " [style=dashed]");
    }
}

char *dot_from_records(const ProcessInfoArray *processes, const ComponentStatusArray *records) {
    char *dot = NULL;
    size_t size;
    FILE *out = open_memstream(&dot, &size);
    bool whole = true;

    if (!out)
        return NULL;
    fputs("digraph amsd {\n  rankdir=LR;\n", out);
    for (size_t i = 0; i < processes->count; i++)
        whole &= dot_write_process(out, processes->items[i], records);
    for (size_t i = 0; i < records->count; i++) {
        if (!processes_include(processes, records->items[i]->pid))
            whole &= dot_write_record(out, "  ", records, i);
        dot_write_clients(out, processes, &records->items[i]->clients, i);
    }
    fputs("}", out);

    whole &= !ferror(out);
    if (fclose(out) != 0 || !whole)
        free(AM_TAKE(dot));
    return dot;
}

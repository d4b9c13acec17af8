#include "amsd/amctl/content-stream.h"

#include <fcntl.h>
#include <libapp/content.h>
#include <libapp/observer.h>
#include <stdio.h>
#include <unistd.h>

#include "amsd/amctl/cursor-print.h"
#include "amsd/amctl/record.h"
#include "base/fd.h"
#include "base/util.h"

/* On a terminal, a longer line is broken. */
#define CHUNK_SIZE 65536

AM_DEFINE_CLEANUP(FILE, fclose);

/* Stops after a newline if `by_line`. */
static size_t file_read(FILE *file, uint8_t *bytes, bool by_line) {
    size_t size = 0;

    if (!by_line)
        return fread(bytes, 1, CHUNK_SIZE, file);
    for (int byte = 0; size < CHUNK_SIZE && byte != '\n' && (byte = getc(file)) != EOF;)
        bytes[size++] = (uint8_t)byte;
    return size;
}

static int chunk_print(const uint8_t *bytes, size_t size, bool json, bool terminal) {
    if (!json && !terminal) {
        fwrite(bytes, 1, size, stdout);
        return 0;
    }

    AM_AUTO(char) text = bytes_spell(bytes, size - (!json && bytes[size - 1] == '\n'), json);
    if (!text)
        return -ENOMEM;
    if (json)
        fputs(text, stdout);
    else
        output_line("%s", text);
    return 0;
}

/* After a failure the JSON is left open, so that no reader takes it for the whole file. */
int content_read(const char *uri, bool json, AmError *error) {
    const bool terminal = !json && isatty(STDOUT_FILENO);
    AM_AUTO(uint8_t) bytes = malloc(CHUNK_SIZE);
    AUTO_FD fd = am_content_open_file(uri, O_RDONLY, error);
    int r = 0;

    if (fd < 0)
        return fd;
    AM_AUTO(FILE) file = bytes ? fdopen(fd, "r") : NULL;
    if (!file)
        return am_error_set_errno(error, errno, "cannot read %s: %m", uri);
    fd_take(&fd);

    if (json)
        fputs("{\"hex\":\"", stdout);
    for (size_t size; r >= 0 && !ferror(file) && (size = file_read(file, bytes, terminal)) > 0;)
        r = chunk_print(bytes, size, json, terminal) ?: output_flush(error);
    if (r >= 0 && ferror(file))
        return am_error_set_errno(error, errno, "cannot read %s: %m", uri);
    if (r >= 0 && json)
        puts("\"}");
    return r;
}

typedef struct Watcher {
    bool json;
    AmError *error;
} Watcher;

static const char *change_name(AmChangeFlags flags) {
    switch (flags) {
    case AM_CHANGE_INSERT:
        return "insert";
    case AM_CHANGE_UPDATE:
        return "update";
    case AM_CHANGE_DELETE:
        return "delete";
    default:
        return "change";
    }
}

static void on_change(void *userdata, const AmUri *uri, AmChangeFlags flags) {
    const Watcher *watcher = userdata;
    const char *text = am_uri_to_string(uri);

    if (!watcher->json)
        output_line("%s %s", change_name(flags), text);
    else if (record_print(RECORD(FIELD_TEXT("kind", change_name(flags)), FIELD_TEXT("uri", text)), watcher->error) < 0)
        return;
    output_flush(watcher->error);
}

int content_watch(const char *uri, bool json, AmError *error) {
    Watcher watcher = {.json = json, .error = error};
    AM_AUTO(AmLooper) looper = NULL;
    AM_AUTO(AmObserver) observer = NULL;

    int r = am_looper_prepare(&looper, error);
    if (r >= 0)
        r = am_observer_new(uri, AM_OBSERVE_DESCENDANTS, looper, on_change, &watcher, NULL, &observer, error);
    if (r >= 0)
        output_diagnostic("Watching %s", uri);

    while (r >= 0 && !am_error_is_set(error))
        r = am_looper_run_once(looper, AM_FOREVER);
    return r < 0 ? r : error->result;
}

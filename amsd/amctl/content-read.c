#include "amsd/amctl/content-read.h"

#include <fcntl.h>
#include <libapp/content.h>
#include <unistd.h>

#include "amsd/amctl/cursor-print.h"
#include "amsd/amctl/output.h"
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

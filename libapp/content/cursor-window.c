/* A window is a run of whole rows. It is filled on the heap, and goes on in a blob when it outgrows a parcel. The blob
 * is written to and not mapped, which spares a page fault for every page, and what stays unused of it takes no memory.
 * It is sealed, so the client checks each row once, as it gets to it, and reads it in place.
 *
 * In a parcel a window is a record: whether it is the last, the blob or NULL, and then either the size of the rows in
 * the blob or the rows themselves. */

#include "content/cursor-window.h"

#include <fcntl.h>

#include "base/fd.h"
#include "base/payload.h"
#include "base/util.h"
#include "binder/blob.h"
#include "binder/shm.h"
#include "content/compound.h"
#include "content/cursor.h"
#include "content/shared.h"

struct CursorWindow {
    Shared shared;
    bool last;
    size_t size;
    AmBlob *blob; /* NULL where the rows follow here */
    uint8_t rows[];
};

typedef struct WindowSource {
    CursorSource source;
    CursorWindow *window;
    bool started;
    CursorFetchFn fetch;
    void *userdata;
    AmDestroyFn destroy;
} WindowSource;

static CursorWindow *window_new(size_t capacity) {
    CursorWindow *window = malloc(sizeof(*window) + capacity);

    if (window)
        *window = (CursorWindow){.shared.refs = 1};
    return window;
}

void cursor_window_free(CursorWindow *window) {
    if (!window || !shared_unref(&window->shared))
        return;
    am_blob_unref(window->blob);
    free(window);
}

int cursor_window_copy(const CursorWindow *window, CursorWindow **ret) {
    if (window)
        shared_ref(&window->shared);
    *ret = (CursorWindow *)window;
    return 0;
}

bool cursor_window_is_last(const CursorWindow *window) {
    return window->last;
}

/* A window that is being filled. Its own rows are the buffer for the file, once it has one. */
typedef struct Filler {
    CursorWindow *window;
    size_t max_size;
    size_t capacity, buffered;
    int fd;
} Filler;

static int filler_flush(Filler *filler) {
    const size_t size = filler->buffered;

    filler->buffered = 0;
    return fd_write_all(filler->fd, filler->window->rows, size);
}

static int filler_add(Filler *filler, Bytes rows) {
    filler->window->size += rows.size;

    if (rows.size > filler->capacity - filler->buffered) {
        if (filler->fd < 0)
            filler->fd = shm_create("amsd-cursor", MAX(filler->window->size, filler->max_size));

        const int r = filler->fd < 0 ? filler->fd : filler_flush(filler);
        if (r < 0)
            return r;
        if (rows.size > filler->capacity)
            return fd_write_all(filler->fd, rows.start, rows.size);
    }
    payload_copy(filler->window->rows + filler->buffered, rows.start, rows.size);
    filler->buffered += rows.size;
    return 0;
}

static int filler_finish(Filler *filler) {
    if (filler->fd < 0)
        return 0;

    const int r = filler_flush(filler);
    if (r < 0)
        return r;
    if (fcntl(filler->fd, F_ADD_SEALS, F_SEAL_WRITE) < 0)
        return -errno;
    return blob_adopt(fd_take(&filler->fd), &filler->window->blob);
}

/* Fails only where the window does. A failure of the cursor ends the filling, and the cursor keeps it. */
static int window_take_rows(CursorWindow *window, size_t capacity, AmCursor *cursor, size_t max_size) {
    Filler filler = {.window = window, .max_size = max_size, .capacity = capacity, .fd = -1};
    Bytes rows;
    int r = 0, more = 0;

    while (r >= 0 && (more = cursor_peek_rows(cursor, max_size - MIN(window->size, max_size), &rows, NULL)) > 0) {
        if (window->size > 0 && window->size + rows.size > max_size)
            break;
        r = filler_add(&filler, rows);
        cursor_skip_rows(cursor, rows);
    }
    window->last = more == 0;
    if (r >= 0)
        r = filler_finish(&filler);
    fd_close(&filler.fd);
    return r;
}

int cursor_window_fill(AmCursor *cursor, size_t max_size, CursorWindow **ret, AmError *error) {
    const size_t capacity = max_size > CURSOR_WINDOW_FIRST_SIZE ? CURSOR_WINDOW_INLINE_SIZE : CURSOR_WINDOW_FIRST_SIZE;
    Bytes first;

    assert(max_size <= CURSOR_WINDOW_MAX_SIZE);

    int r = cursor_peek_rows(cursor, 0, &first, error);
    if (r < 0)
        return r;

    AM_AUTO(CursorWindow) window = window_new(capacity);
    r = window ? window_take_rows(window, capacity, cursor, max_size) : -ENOMEM;
    if (r < 0)
        return cursor_fail(cursor, r, "cannot make a window for the cursor's rows", error);
    *ret = AM_TAKE(window);
    return 0;
}

static int window_write_record(AmParcel *parcel, const CursorWindow *window) {
    int r = compound_begin_record(parcel);

    if (r >= 0)
        r = am_parcel_write_bool(parcel, window->last);
    if (r >= 0)
        r = am_parcel_write_blob(parcel, window->blob);
    if (r >= 0)
        r = window->blob ? compound_write_count(parcel, window->size)
                         : am_parcel_write_bytes(parcel, window->rows, window->size);
    return r < 0 ? r : am_parcel_end_section(parcel);
}

int cursor_window_write(AmParcel *parcel, const CursorWindow *window) {
    const CompoundMark mark = compound_mark(parcel);

    return compound_settle(&mark,
                           window ? window_write_record(parcel, window) : am_parcel_write_int32(parcel, COMPOUND_NULL));
}

static int window_read_rows(AmParcel *parcel, const AmBlob *blob, Bytes *ret) {
    int32_t size;

    if (!blob)
        return am_parcel_read_bytes(parcel, &ret->start, &ret->size);

    const int r = am_parcel_read_int32(parcel, &size);
    if (r < 0)
        return r;
    if (size < 0 || (size_t)size > MIN(am_blob_size(blob), AM_CURSOR_MAX_ROW_SIZE))
        return -EBADMSG;
    *ret = (Bytes){am_blob_bytes(blob), (size_t)size};
    return 0;
}

static int window_read_fields(AmParcel *parcel, CursorWindow **ret) {
    AM_AUTO(AmBlob) blob = NULL;
    Bytes rows;
    bool last;

    int r = am_parcel_read_bool(parcel, &last);
    if (r >= 0)
        r = am_parcel_read_blob(parcel, &blob);
    if (r >= 0)
        r = window_read_rows(parcel, blob, &rows);
    if (r >= 0)
        r = am_parcel_leave_section(parcel);
    if (r < 0)
        return r;
    /* With empty windows, a provider could keep one am_cursor_next() fetching for ever. */
    if (!rows.start || (rows.size == 0 && !last))
        return -EBADMSG;

    CursorWindow *window = window_new(blob ? 0 : rows.size);
    if (!window)
        return -ENOMEM;
    if (!blob)
        payload_copy(window->rows, rows.start, rows.size);
    window->last = last;
    window->size = rows.size;
    window->blob = AM_TAKE(blob);
    *ret = window;
    return 0;
}

int cursor_window_read(AmParcel *parcel, CursorWindow **ret) {
    const CompoundMark mark = compound_mark(parcel);

    int r = compound_enter_record(parcel);
    if (r >= 0)
        r = r > 0 ? window_read_fields(parcel, ret) : cursor_window_copy(NULL, ret);
    return compound_settle(&mark, r);
}

static int window_source_refill(CursorSource *source, Bytes *ret, AmError *error) {
    WindowSource *self = CONTAINER_OF(source, WindowSource, source);

    if (self->started) {
        const bool last = self->window->last;

        cursor_window_free(AM_TAKE(self->window));
        if (last)
            return 0;

        const int r = self->fetch(self->userdata, &self->window, error);
        if (r < 0)
            return r;
        if (!self->window)
            return am_error_set_errno(error, EBADMSG, "the provider sent no rows before the cursor's end");
    }
    self->started = true;
    *ret = (Bytes){self->window->blob ? am_blob_bytes(self->window->blob) : self->window->rows, self->window->size};
    return 1;
}

static void window_source_free(CursorSource *source) {
    WindowSource *self = CONTAINER_OF(source, WindowSource, source);

    cursor_window_free(self->window);
    if (self->destroy)
        self->destroy(self->userdata);
    free(self);
}

int cursor_new_windowed(const char *const *columns, size_t column_count, const CursorWindow *first, CursorFetchFn fetch,
                        void *userdata, AmDestroyFn destroy, AmCursor **ret) {
    if (!first || (!first->last && !fetch))
        return -EBADMSG;

    WindowSource *self = malloc(sizeof(*self));
    if (!self)
        return -ENOMEM;
    *self = (WindowSource){
        .source = {.refill = window_source_refill, .free = window_source_free},
        .fetch = fetch,
        .userdata = userdata,
        .destroy = destroy,
    };

    const int r = cursor_new(columns, column_count, &self->source, ret);
    if (r < 0) {
        free(self);
        return r == -EINVAL ? -EBADMSG : r;
    }
    return cursor_window_copy(first, &self->window);
}

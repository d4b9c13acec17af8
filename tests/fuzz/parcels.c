#include "tests/fuzz/parcels.h"

#include <fcntl.h>
#include <libapp/binder.h>
#include <sys/eventfd.h>

#include "base/fd.h"
#include "binder/shm.h"

/* Well within the limit on open files, however many copies a target makes. */
#define MAX_ATTACHMENTS 24

typedef enum AttachmentKind {
    ATTACH_BINDER = 'b',
    ATTACH_EVENTFD = 'e',
    ATTACH_MEMORY = 'm', /* it holds the input from the word after the next on */
    ATTACH_SEALED = 's', /* the same, and it is a blob */
} AttachmentKind;

static int memory_new(Input content, bool sealed) {
    const int fd = shm_create("fuzz", content.size);

    CHECK(fd >= 0 && fd_write_all(fd, content.bytes, content.size) == 0);
    CHECK(!sealed || fcntl(fd, F_ADD_SEALS, F_SEAL_WRITE) == 0);
    return fd;
}

static ParcelAttachment attachment_new(uint8_t kind, uint32_t offset, Input rest) {
    input_word(&rest);
    if (kind == ATTACH_MEMORY || kind == ATTACH_SEALED)
        return (ParcelAttachment){offset, memory_new(rest, kind == ATTACH_SEALED), NULL};
    if (kind == ATTACH_EVENTFD)
        return (ParcelAttachment){offset, eventfd(0, EFD_CLOEXEC), NULL};
    return (ParcelAttachment){offset, -1, am_binder_new(NULL, NULL)};
}

/* A parcel has room to spare, and a read from that would pass unseen. */
static void parcel_trim(AmParcel *parcel) {
    uint8_t *bytes = malloc(parcel->size ?: 1);

    CHECK(bytes);
    memcpy(bytes, parcel->bytes, parcel->size);
    if (parcel->bytes != parcel->inline_bytes)
        free(parcel->bytes);
    parcel->bytes = bytes;
    parcel->capacity = parcel->size;
}

AmParcel *input_to_parcel(Input input) {
    AmParcel *parcel;

    CHECK(parcel_new_from_bytes(input.bytes, input.size & ~(size_t)3, &parcel) == 0);
    parcel_trim(parcel);
    for (uint32_t offset = 0; offset < parcel->size && parcel->n_attachments < MAX_ATTACHMENTS; offset += 4) {
        const uint8_t *word = input_take(&input, 4).bytes;

        if (word[0] != '@' || word[1] != '@')
            continue;
        memcpy(parcel->bytes + offset, &(int32_t){word[3]}, 4);
        CHECK(parcel_attach(parcel, attachment_new(word[2], offset, input)) == 0);
    }
    return parcel;
}

void seed_add_parcel(const AmParcel *parcel) {
    AM_AUTO(uint8_t) bytes = malloc(parcel->size);

    CHECK(bytes);
    memcpy(bytes, parcel->bytes, parcel->size);
    for (size_t i = 0; i < parcel->n_attachments; i++) {
        const ParcelAttachment *each = &parcel->attachments[i];
        int32_t marker;

        memcpy(&marker, bytes + each->offset, 4);
        memcpy(bytes + each->offset, (uint8_t[]){'@', '@', each->binder ? ATTACH_BINDER : ATTACH_SEALED, marker}, 4);
    }
    seed_add(bytes, parcel->size);
}

bool parcels_match(const AmParcel *a, const AmParcel *b) {
    if (a->size != b->size || memcmp(a->bytes, b->bytes, a->size) != 0 || a->n_attachments != b->n_attachments)
        return false;
    for (size_t i = 0; i < a->n_attachments; i++)
        if (a->attachments[i].offset != b->attachments[i].offset ||
            a->attachments[i].binder != b->attachments[i].binder)
            return false;
    return true;
}

bool check_read(const AmParcel *parcel, size_t remaining, int result) {
    CHECK(parcel->position <= parcel->size && parcel->position % 4 == 0);
    CHECK(result == 0 || result == -EBADMSG || result == -ELOOP);
    CHECK(result == 0 ? am_parcel_remaining(parcel) < remaining : am_parcel_remaining(parcel) == remaining);
    return result == 0;
}

#include "amsd/store/wal.h"

#include <endian.h>
#include <sqlite3.h>
#include <unistd.h>

#include "base/util.h"

#define WAL_MAGIC 0x377f0682 /* with the lowest bit set, checksums read words as big-endian */
#define WAL_VERSION 3007000
#define MIN_PAGE_SIZE 512
#define MAX_PAGE_SIZE 65536

/* All fields of both are big-endian. */
typedef struct Header {
    uint32_t magic, version, page_size, sequence, salt[2], checksum[2];
} Header;

typedef struct Frame {
    uint32_t page;
    uint32_t n_pages; /* of the database, in the last frame of a commit; else 0 */
    uint32_t salt[2], checksum[2];
    uint32_t words[];
} Frame;

typedef struct Reader {
    int fd;
    Header header;
    uint32_t page_size;
    Frame *frame;     /* the one that was read last */
    uint32_t n_pages; /* these two are set by reader_index() */
    uint32_t *latest; /* for each page number, its frame or 0 */
} Reader;

#define AUTO_READER(name, log_fd) __attribute__((cleanup(reader_deinit))) Reader name = {.fd = (log_fd)}

static void reader_deinit(Reader *reader) {
    free(reader->frame);
    free(reader->latest);
}

static int read_at(int fd, void *bytes, size_t size, off_t offset) {
    const ssize_t n = TEMP_FAILURE_RETRY(pread(fd, bytes, size, offset));

    return n < 0 ? -errno : (size_t)n == size ? 0 : -EUCLEAN;
}

static int write_at(int fd, const void *bytes, size_t size, off_t offset) {
    for (size_t done = 0; done < size;) {
        const ssize_t n = TEMP_FAILURE_RETRY(pwrite(fd, (const char *)bytes + done, size - done, offset + (off_t)done));

        if (n < 0)
            return -errno;
        done += (size_t)n;
    }
    return 0;
}

/* `checksum` is big-endian, as in the file. */
static void checksum_add(const Header *header, const void *bytes, size_t size, uint32_t checksum[static 2]) {
    const bool big = be32toh(header->magic) & 1;
    const uint32_t *words = bytes;
    uint32_t first = be32toh(checksum[0]), second = be32toh(checksum[1]);

    for (size_t i = 0; i < size / sizeof(*words); i += 2) {
        first += (big ? be32toh(words[i]) : le32toh(words[i])) + second;
        second += (big ? be32toh(words[i + 1]) : le32toh(words[i + 1])) + first;
    }
    checksum[0] = htobe32(first);
    checksum[1] = htobe32(second);
}

static void header_seal(Header *header) {
    memset(header->checksum, 0, sizeof(header->checksum));
    checksum_add(header, header, offsetof(Header, checksum), header->checksum);
}

static size_t frame_size(const Reader *reader) {
    return sizeof(Frame) + reader->page_size;
}

static off_t frame_offset(const Reader *reader, uint32_t number) {
    return (off_t)sizeof(Header) + (off_t)(number - 1) * (off_t)frame_size(reader);
}

static void frame_add_to_checksum(const Reader *reader, uint32_t checksum[static 2]) {
    checksum_add(&reader->header, reader->frame, offsetof(Frame, salt), checksum);
    checksum_add(&reader->header, reader->frame->words, reader->page_size, checksum);
}

static int reader_start(Reader *reader) {
    const int r = read_at(reader->fd, &reader->header, sizeof(Header), 0);
    Header sealed = reader->header;

    if (r < 0)
        return r;
    header_seal(&sealed);
    reader->page_size = be32toh(sealed.page_size);
    if ((be32toh(sealed.magic) & ~1U) != WAL_MAGIC || be32toh(sealed.version) != WAL_VERSION ||
        memcmp(&sealed, &reader->header, sizeof(Header)) != 0 || !powerof2(reader->page_size) ||
        reader->page_size < MIN_PAGE_SIZE || reader->page_size > MAX_PAGE_SIZE)
        return -EUCLEAN;
    reader->frame = malloc(frame_size(reader));
    return reader->frame ? 0 : -ENOMEM;
}

static int reader_read(const Reader *reader, uint32_t number) {
    const off_t before = number == 1 ? (off_t)offsetof(Header, checksum)
                                     : frame_offset(reader, number - 1) + (off_t)offsetof(Frame, checksum);
    const Frame *frame = reader->frame;
    uint32_t checksum[2];

    int r = read_at(reader->fd, checksum, sizeof(checksum), before);
    if (r >= 0)
        r = read_at(reader->fd, reader->frame, frame_size(reader), frame_offset(reader, number));
    if (r < 0)
        return r;
    frame_add_to_checksum(reader, checksum);
    return frame->page != 0 && memcmp(frame->salt, reader->header.salt, sizeof(frame->salt)) == 0 &&
                   memcmp(frame->checksum, checksum, sizeof(checksum)) == 0
               ? 0
               : -EUCLEAN;
}

/* Checks all of those frames, so that nothing is taken from a log that is damaged. */
static int reader_index(Reader *reader, uint32_t after, uint32_t last) {
    int r = reader_start(reader);

    if (r >= 0)
        r = reader_read(reader, last);
    if (r < 0)
        return r;
    reader->n_pages = be32toh(reader->frame->n_pages);
    if (reader->n_pages == 0)
        return -EUCLEAN;
    reader->latest = calloc((size_t)reader->n_pages + 1, sizeof(*reader->latest));
    if (!reader->latest)
        return -ENOMEM;

    for (uint32_t number = after + 1; number <= last && (r = reader_read(reader, number)) >= 0; number++)
        if (be32toh(reader->frame->page) <= reader->n_pages)
            reader->latest[be32toh(reader->frame->page)] = number;
    return r;
}

int wal_count(int fd, uint32_t *ret) {
    AUTO_READER(reader, fd);
    uint32_t count = 0;
    int r = reader_start(&reader);

    for (uint32_t number = 1; r >= 0 && (r = reader_read(&reader, number)) >= 0; number++)
        if (reader.frame->n_pages != 0)
            count = number;
    if (r != -EUCLEAN)
        return r;
    *ret = count;
    return 0;
}

int wal_read_first_page(int fd, uint32_t n_frames, void *bytes, size_t size) {
    AUTO_READER(reader, fd);

    assert(size <= MIN_PAGE_SIZE);
    if (n_frames == 0)
        return 0;
    int r = reader_index(&reader, 0, n_frames);
    if (r < 0 || !reader.latest[1] || (r = reader_read(&reader, reader.latest[1])) < 0)
        return r;
    memcpy(bytes, reader.frame->words, size);
    return 1;
}

int wal_rewrite(int fd, uint32_t n_frames) {
    AUTO_READER(reader, fd);

    if (n_frames == 0)
        return 0;
    int r = reader_start(&reader);
    if (r >= 0)
        r = write_at(fd, &reader.header, sizeof(Header), 0);
    for (uint32_t number = 1; r >= 0 && number <= n_frames && (r = reader_read(&reader, number)) >= 0; number++)
        r = write_at(fd, reader.frame, frame_size(&reader), frame_offset(&reader, number));
    return r;
}

int wal_fold(int fd, uint32_t n_frames, int database_fd) {
    AUTO_READER(reader, fd);
    int r = reader_index(&reader, 0, n_frames);

    /* SQLite may never have written the last pages, if they are free. */
    if (r >= 0 && ftruncate(database_fd, (off_t)reader.n_pages * reader.page_size) < 0)
        return -errno;
    for (uint32_t page = 1; r >= 0 && page <= reader.n_pages; page++)
        if (reader.latest[page] && (r = reader_read(&reader, reader.latest[page])) >= 0)
            r = write_at(database_fd, reader.frame->words, reader.page_size, (off_t)(page - 1) * reader.page_size);
    return r;
}

int wal_carry(int fd, uint32_t after, uint32_t last, WalCopy *copy) {
    AUTO_READER(reader, fd);

    if (after == last)
        return 0;
    int r = reader_index(&reader, after, last);
    if (r < 0)
        return r;

    /* As when SQLite resets a log. A power loss may leave blocks of a deleted file in this one, and no frame may pass
     * that is of the old log, or of a copy that was given up. */
    Header header = reader.header;
    if (copy->n_frames == 0) {
        copy->salt[0] = htobe32(be32toh(header.salt[0]) + 1);
        sqlite3_randomness(sizeof(copy->salt[1]), &copy->salt[1]);
    }
    memcpy(header.salt, copy->salt, sizeof(header.salt));
    header_seal(&header);
    if (copy->n_frames == 0) {
        memcpy(copy->checksum, header.checksum, sizeof(copy->checksum));
        r = write_at(copy->fd, &header, sizeof(header), 0);
    }

    uint32_t last_page = reader.n_pages;
    while (last_page > 0 && !reader.latest[last_page])
        last_page--;
    for (uint32_t page = 1; r >= 0 && page <= last_page; page++) {
        Frame *frame = reader.frame;

        if (!reader.latest[page] || (r = reader_read(&reader, reader.latest[page])) < 0)
            continue;
        frame->n_pages = page == last_page ? htobe32(reader.n_pages) : 0;
        frame_add_to_checksum(&reader, copy->checksum);
        memcpy(frame->salt, header.salt, sizeof(frame->salt));
        memcpy(frame->checksum, copy->checksum, sizeof(frame->checksum));
        r = write_at(copy->fd, frame, frame_size(&reader), frame_offset(&reader, ++copy->n_frames));
    }
    return r;
}

/* libFuzzer's entry points. With --write-seeds=FOLDER a target writes its seeds there, and does not fuzz. */

#include "tests/fuzz/fuzz.h"

#include <poll.h>
#include <stdio.h>
#include <unistd.h>

#include "base/text.h"

/* A new descriptor has the lowest number that is free, so a leak shows among the first. */
#define WATCHED_FDS 128

static const char *seed_folder;

void fuzz_fail(const char *file, int line, const char *condition) {
    AM_AUTO(char) summary = text_format("SUMMARY: %s:%d: this does not hold: %s", file, line, condition);
    /* It reaches the log even where libFuzzer has closed the standard error. */
    extern void __sanitizer_report_error_summary(const char *summary);

    __sanitizer_report_error_summary(summary ?: condition);
    abort();
}

Input input_take(Input *input, size_t size) {
    const Input taken = {input->bytes, MIN(size, input->size)};

    *input = (Input){input->bytes + taken.size, input->size - taken.size};
    return taken;
}

Input input_take_until(Input *input, uint8_t separator) {
    const uint8_t *end = memchr(input->bytes, separator, input->size);
    const Input taken = input_take(input, end ? (size_t)(end - input->bytes) : input->size);

    input_take(input, 1);
    return taken;
}

uint8_t input_byte(Input *input) {
    return input->size > 0 ? *input_take(input, 1).bytes : 0;
}

uint32_t input_word(Input *input) {
    const Input taken = input_take(input, sizeof(uint32_t));
    uint32_t word = 0;

    memcpy(&word, taken.bytes, taken.size);
    return word;
}

char *input_text(Input *input) {
    const Input taken = input_take_until(input, '\0');
    char *text = calloc(taken.size + 1, 1);

    CHECK(text);
    return memcpy(text, taken.bytes, taken.size);
}

bool is_printable(const char *text) {
    for (size_t length; *text; text += length) {
        length = text_utf8_length(text, strnlen(text, 4));

        const uint32_t point = length > 0 ? text_utf8_decode(text, length) : 0;
        if (point < 0x20 || (point >= 0x7f && point < 0xa0))
            return false;
    }
    return true;
}

void seed_add(const uint8_t *bytes, size_t size) {
    static unsigned count;
    AM_AUTO(char) path = text_format("%s/seed-%03u", seed_folder, count++);
    FILE *file = path ? fopen(path, "we") : NULL;

    CHECK(file && fwrite(bytes, 1, size, file) == size && fclose(file) == 0);
}

__attribute__((no_sanitize("coverage"))) static size_t count_open_fds(void) {
    struct pollfd fds[WATCHED_FDS];
    size_t count = 0;

    for (int fd = 0; fd < WATCHED_FDS; fd++)
        fds[fd] = (struct pollfd){.fd = fd};
    CHECK(TEMP_FAILURE_RETRY(poll(fds, WATCHED_FDS, 0)) >= 0);
    for (int fd = 0; fd < WATCHED_FDS; fd++)
        count += !(fds[fd].revents & POLLNVAL);
    return count;
}

int LLVMFuzzerInitialize(const int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

int LLVMFuzzerInitialize(const int *argc, char ***argv) {
    seed_folder = *argc == 2 ? text_skip_prefix((*argv)[1], "--write-seeds=") : NULL;
    if (seed_folder) {
        target_seed();
        exit(EXIT_SUCCESS);
    }
    /* The numbers of descriptors are hashed, so inherited ones would change the coverage. */
    closefrom(STDERR_FILENO + 1);
    /* What a target sets up once is no leak. */
    target_run((Input){(const uint8_t *)"", 0});
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    const size_t open_before = count_open_fds();

    target_run((Input){bytes, size});
    CHECK(count_open_fds() == open_before);
    return 0;
}

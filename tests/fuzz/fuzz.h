#pragma once

/* What the fuzz targets share. Each is one program, which defines the two functions at the end. */

#include <libapp/macros.h>

#include "base/util.h"

/* Unlike assert(), it is evaluated in every build. */
#define CHECK(condition) ((condition) ? (void)0 : fuzz_fail(__FILE__, __LINE__, #condition))

_Noreturn void fuzz_fail(const char *file, int line, const char *condition);

/* What is left of an input. Past its end it reads as zeros. */
typedef struct Input {
    const uint8_t *bytes;
    size_t size;
} Input;

/* Up to `size` bytes off the front. */
Input input_take(Input *input, size_t size);
/* All before the next `separator`, which is dropped. */
Input input_take_until(Input *input, uint8_t separator);
uint8_t input_byte(Input *input);
uint32_t input_word(Input *input);
/* A new string of all before the next NUL. */
char *input_text(Input *input);

/* Whether it is UTF-8 with no control character, and so safe on a terminal. */
bool is_printable(const char *text);

void seed_add(const uint8_t *bytes, size_t size);

/* Runs one input, and leaves no more descriptors open than it found. */
void target_run(Input input);
/* Adds the seeds that are made by code, with seed_add(). */
void target_seed(void);

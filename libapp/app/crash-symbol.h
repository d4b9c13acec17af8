#pragma once

#include <libapp/macros.h>

typedef struct CodePlace {
    const char *module; /* the file's name without its folder; NULL if the address is in none */
    uintptr_t offset;   /* as addr2line takes it for that file */
    char function[128]; /* empty where the file has no symbol for it */
    uintptr_t offset_in_function;
} CodePlace;

/* For a signal handler: it allocates nothing. */
void code_place_find(uintptr_t address, CodePlace *ret);

#pragma once

/* Random values of any AIDL type, and their comparison. */

#include "aidltest/Everything.h"

/* The same seed gives the same value. */
Everything *sample_new(uint64_t seed);
/* Descriptors are equal if they are for the same file, and reals if their bits are. */
bool sample_equal(const AmAidlType *type, uint32_t flags, const void *a, const void *b);
/* The name of the first field that differs, or NULL. */
const char *sample_difference(const Everything *a, const Everything *b);

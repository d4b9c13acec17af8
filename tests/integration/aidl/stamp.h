#pragma once

/* The user's side of the forward-declared parcelable aidltest.Stamp. */

#include "aidltest/Stamp.h"

struct Stamp {
    int64_t time;
};

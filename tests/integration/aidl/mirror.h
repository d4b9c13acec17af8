#pragma once

/* The implementation of aidltest.IMirror. The lists name each method with the C type that it takes, so that a change in
 * the mapping does not compile. */

#include "aidltest/IMirror.h"

/* clang-format off */
#define MIRROR_INPUTS(X) \
    X(a_boolean, bool) \
    X(a_byte, int8_t) \
    X(a_char, uint16_t) \
    X(an_int, int32_t) \
    X(a_long, int64_t) \
    X(a_float, float) \
    X(a_double, double) \
    X(string, const char *) \
    X(sequence, const char *) \
    X(maybe_string, const char *) \
    X(color, Color) \
    X(size, EverythingSize) \
    X(shape_tag, ShapeTag) \
    X(token, AmBinder *) \
    X(mirror, AmBinder *)

#define MIRROR_COMPOUNDS(X) \
    X(booleans, AmBoolArray a) \
    X(bytes, AmByteArray a) \
    X(chars, AmCharArray a) \
    X(ints, AmInt32Array a) \
    X(longs, AmInt64Array a) \
    X(floats, AmFloatArray a) \
    X(doubles, AmDoubleArray a) \
    X(strings, AmStringArray a) \
    X(colors, ColorArray a) \
    X(tokens, AmBinderArray a) \
    X(files, AmFdArray a) \
    X(points, PointArray a) \
    X(intents, AmIntentArray a) \
    X(maybe_bytes, AmByteArray a) \
    X(maybe_points, PointArray a) \
    X(maybe_strings, AmStringArray a) \
    X(maybe_matrix, const int64_t (*a)[2]) \
    X(maybe_line, Point *const *a) \
    X(counts, AmInt64Map a) \
    X(places, PointMap a) \
    X(groups, AmStringArrayMap a) \
    X(raw_list, const AmValueList *a) \
    X(raw_map, const AmBundle *a) \
    X(bundle, const AmBundle *a) \
    X(intent, const AmIntent *a) \
    X(uri, const AmUri *a) \
    X(component, const AmComponentName *a) \
    X(file, int a) \
    X(maybe_file, int a) \
    X(blob, AmBlob *a) \
    X(point, const Point *a) \
    X(maybe_point, const Point *a) \
    X(shape, const Shape *a) \
    X(pair, const PairOfStringPairOfInt32Point *a) \
    X(marker, const EverythingMarker *a) \
    X(stamp, const Stamp *a)

#define MIRROR_FIXED(X) \
    X(fixed_bytes, const int8_t a[4]) \
    X(matrix, const int32_t a[2][3]) \
    X(fixed_strings, char *const a[2]) \
    X(pipe, const int a[2])
/* clang-format on */

AmBinder *mirror_new(void);
/* The table of the field of Everything that lies at `offset`. */
const AmAidlField *mirror_field(size_t offset);
#define MIRROR_FIELD(name) mirror_field(offsetof(Everything, name))

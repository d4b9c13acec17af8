#pragma once

#include <libapp/error.h>

#include "amidl/compiler.h"

/* Writes every output beside its place first, and renames them only when all are whole. After a failure in writing,
 * the files and folders are as they were. */
int output_write_all(const Output *outputs, AmError *error);

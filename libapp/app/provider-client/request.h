#pragma once

#include <libapp/binder.h>
#include <libapp/content.h>

#include "amsd/BatchOperation.h"
#include "amsd/BatchResult.h"

/* request.c */
int content_apply(BatchOperationArray operations, BatchResultArray *ret, AmError *error);

/* batch.c */
typedef struct AmBatch AmBatch;
int batch_copy(const AmBatch *batch, AmBatch **ret);

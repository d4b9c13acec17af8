/* Builds a batch. provider/batch.c runs it. */

#include <libapp/batch.h>

#include "app/provider-client/request.h"
#include "app/string-list.h"
#include "content/content-uri.h"

struct AmBatch {
    BatchOperationArray operations;
    BatchResultArray results;
    AmError failure; /* the first, in building */
};

AmBatch *am_batch_new(void) {
    return calloc(1, sizeof(AmBatch));
}

void am_batch_free(AmBatch *batch) {
    if (!batch)
        return;
    batch_operation_array_clear(&batch->operations);
    batch_result_array_clear(&batch->results);
    am_error_clear(&batch->failure);
    free(batch);
}

static int batch_append(AmBatch *batch, const BatchOperation *operation) {
    BatchOperation *copy;
    const int r = batch_operation_copy(operation, &copy);

    return r < 0 ? r : batch_operation_array_append(&batch->operations, copy);
}

int batch_copy(const AmBatch *batch, AmBatch **ret) {
    AM_AUTO(AmBatch) copy = am_batch_new();

    for (size_t i = 0; copy && i < batch->operations.count; i++)
        if (batch_append(copy, batch->operations.items[i]) < 0)
            return -ENOMEM;
    if (!copy)
        return -ENOMEM;
    am_error_copy(&copy->failure, &batch->failure);
    *ret = AM_TAKE(copy);
    return 0;
}

static int batch_status(const AmBatch *batch) {
    return batch ? batch->failure.result : -EINVAL;
}

static int batch_add(AmBatch *batch, BatchKind kind, const char *uri, const AmBundle *values, const char *selection,
                     const char *const *selection_args) {
    AM_AUTO(AmUri) parsed = NULL;
    AM_AUTO(AmBundle) empty = NULL;

    int r = batch_status(batch) ?: content_uri_parse(uri, &parsed, &batch->failure);
    if (r < 0)
        return r;

    const BatchOperation operation = {
        .kind = kind,
        .uri = parsed,
        .values = (AmBundle *)values ?: (empty = am_bundle_new()),
        .selection = (char *)selection,
        .selection_args = string_list_to_array(selection_args),
        .expected_count = -1,
    };
    r = operation.values ? batch_append(batch, &operation) : -ENOMEM;
    if (r < 0)
        return am_error_set_errno(&batch->failure, r, "cannot add to the batch: %m");
    return (int)batch->operations.count - 1;
}

int am_batch_insert(AmBatch *batch, const char *uri, const AmBundle *values) {
    return batch_add(batch, BATCH_KIND_INSERT, uri, values, NULL, NULL);
}

int am_batch_update(AmBatch *batch, const char *uri, const AmBundle *values, const char *selection,
                    const char *const *selection_args) {
    return batch_add(batch, BATCH_KIND_UPDATE, uri, values, selection, selection_args);
}

int am_batch_delete(AmBatch *batch, const char *uri, const char *selection, const char *const *selection_args) {
    return batch_add(batch, BATCH_KIND_DELETE, uri, NULL, selection, selection_args);
}

int am_batch_count(AmBatch *batch, const char *uri, const char *selection, const char *const *selection_args) {
    return batch_add(batch, BATCH_KIND_COUNT, uri, NULL, selection, selection_args);
}

/* NULL, with the batch failed, if there is none or `valid` is false. */
static BatchOperation *batch_last(AmBatch *batch, bool valid, const char *complaint) {
    if (batch_status(batch) < 0)
        return NULL;
    if (batch->operations.count > 0 && valid)
        return batch->operations.items[batch->operations.count - 1];
    am_error_set(&batch->failure, AM_EX_ILLEGAL_ARGUMENT, "%s",
                 valid ? "the batch has no operation to amend yet" : complaint);
    return NULL;
}

int am_batch_expect(AmBatch *batch, int64_t count) {
    BatchOperation *last = batch_last(batch, count >= 0, "an expected count cannot be negative");

    if (last)
        last->expected_count = count;
    return batch_status(batch);
}

static int batch_refer(AmBatch *batch, BatchOperation *last, const BackReference *reference) {
    BackReference *copy;

    if (last && (back_reference_copy(reference, &copy) < 0 || back_reference_array_append(&last->references, copy) < 0))
        am_error_set_errno(&batch->failure, ENOMEM, "cannot add to the batch: %m");
    return batch_status(batch);
}

int am_batch_value_from(AmBatch *batch, const char *column, int source) {
    return batch_refer(batch, batch_last(batch, column, "a back reference names no column"),
                       &(BackReference){.source = source, .column = (char *)column});
}

int am_batch_argument_from(AmBatch *batch, size_t argument, int source) {
    return batch_refer(batch, batch_last(batch, argument <= INT32_MAX, "a back reference is past the last argument"),
                       &(BackReference){.source = source, .argument = (int32_t)argument});
}

int am_content_apply_batch(AmBatch *batch, AmError *error) {
    if (!batch)
        return am_error_set(error, AM_EX_NULL_POINTER, "the batch is NULL");
    batch_result_array_clear(&batch->results);
    if (am_error_is_set(&batch->failure))
        return am_error_copy(error, &batch->failure);
    return batch->operations.count > 0 ? content_apply(batch->operations, &batch->results, error) : 0;
}

static const BatchResult *batch_result(const AmBatch *batch, int index) {
    static const BatchResult none = {.count = -1};

    return batch && index >= 0 && (size_t)index < batch->results.count ? batch->results.items[index] : &none;
}

const AmUri *am_batch_get_uri(const AmBatch *batch, int index) {
    return batch_result(batch, index)->uri;
}

int64_t am_batch_get_count(const AmBatch *batch, int index) {
    return batch_result(batch, index)->count;
}

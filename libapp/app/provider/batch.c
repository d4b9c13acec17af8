/* Runs a batch, whose permissions have been checked, through the provider's callbacks. */

#include <inttypes.h>

#include "app/provider/host.h"
#include "app/string-list.h"
#include "base/text.h"

static int batch_begin(AmProvider *provider, AmError *error) {
    return provider->callbacks.begin_batch ? provider->callbacks.begin_batch(provider, error) : 0;
}

static int batch_end(AmProvider *provider, int result, AmError *error) {
    AM_AUTO_ERROR(ignored);

    if (!provider->callbacks.end_batch)
        return result;

    const int r = provider->callbacks.end_batch(provider, result >= 0, result >= 0 ? error : &ignored);
    return result < 0 ? result : r;
}

int provider_bulk_insert(AmProvider *provider, const AmUri *uri, AmBundleArray rows, AmError *error) {
    int r = batch_begin(provider, error);
    if (r < 0)
        return r;

    for (size_t i = 0; r >= 0 && i < rows.count; i++) {
        AM_AUTO(AmUri) row = NULL;

        r = provider->callbacks.insert(provider, uri, rows.items[i], &row, error);
        if (r < 0)
            am_error_prefix(error, r, "row %zu", i);
    }
    return batch_end(provider, r, error);
}

static int operation_check(const AmProvider *provider, const BatchOperation *operation, size_t index, AmError *error) {
    const AmProviderClass *callbacks = &provider->callbacks;
    const bool has_values = operation->kind == BATCH_KIND_INSERT || operation->kind == BATCH_KIND_UPDATE;

    for (size_t i = 0; i < operation->references.count; i++) {
        const BackReference *reference = operation->references.items[i];

        if ((uint32_t)reference->source >= index)
            return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "it refers to operation %d, which is no earlier one",
                                reference->source);
        if (reference->column ? !has_values : (uint32_t)reference->argument >= operation->selection_args.count)
            return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "it has no such %s for a back reference to fill",
                                reference->column ? "value" : "argument");
    }

    switch (operation->kind) {
    case BATCH_KIND_INSERT:
        return provider_offers(provider, callbacks->insert, "insert", error);
    case BATCH_KIND_UPDATE:
        return provider_offers(provider, callbacks->update, "update", error);
    case BATCH_KIND_DELETE:
        return provider_offers(provider, callbacks->remove, "delete", error);
    case BATCH_KIND_COUNT:
        return provider_offers(provider, callbacks->query, "query", error);
    default:
        return am_error_set(error, AM_EX_UNSUPPORTED_OPERATION, "it is of the unknown kind %d", operation->kind);
    }
}

static int operation_fill(BatchOperation *operation, const BackReference *reference, const BatchResult *source,
                          AmError *error) {
    int64_t number = source->count;

    if (source->uri && am_uri_get_id(source->uri, &number) < 0)
        return am_error_set(error, AM_EX_BATCH, "it refers to %s, which does not end in an id",
                            am_uri_to_string(source->uri));
    if (reference->column)
        return am_bundle_put_int64(operation->values, reference->column, number);

    AM_AUTO(char) text = text_format("%" PRId64, number);
    return text ? text_replace(&operation->selection_args.items[reference->argument], text) : -ENOMEM;
}

static int rows_count(AmProvider *provider, const AmUri *uri, const AmQuery *where, int64_t *count, AmError *error) {
    AM_AUTO(AmCursor) cursor = NULL;

    int r = provider_query(provider, uri, where, &cursor, error);
    while (r >= 0 && (r = am_cursor_next(cursor, error)) > 0)
        (*count)++;
    return r;
}

static int operation_run(AmProvider *provider, const BatchOperation *operation, BatchResult *result, AmError *error) {
    AM_AUTO(Text) arguments = NULL;

    int r = string_list_from_array(operation->selection_args, &arguments);
    if (r < 0)
        return r;

    const AmQuery *where = AM_QUERY(.selection = operation->selection, .selection_args = arguments);
    switch (operation->kind) {
    case BATCH_KIND_INSERT:
        result->count = 1;
        r = provider->callbacks.insert(provider, operation->uri, operation->values, &result->uri, error);
        return r < 0 || result->uri ? r : am_error_set(error, AM_EX_BATCH, "the insert made no row");
    case BATCH_KIND_UPDATE:
        return provider->callbacks.update(provider, operation->uri, operation->values, where, &result->count, error);
    case BATCH_KIND_DELETE:
        return provider->callbacks.remove(provider, operation->uri, where, &result->count, error);
    default:
        return rows_count(provider, operation->uri, where, &result->count, error);
    }
}

static int operation_apply(AmProvider *provider, const BatchOperation *given, BatchResultArray *results,
                           AmError *error) {
    AM_AUTO(BatchResult) result = calloc(1, sizeof(*result));
    AM_AUTO(BatchOperation) filled = NULL;
    int r = !result ? -ENOMEM : given->references.count > 0 ? batch_operation_copy(given, &filled) : 0;

    for (size_t i = 0; r >= 0 && i < given->references.count; i++) {
        const BackReference *reference = given->references.items[i];

        r = operation_fill(filled, reference, results->items[reference->source], error);
    }
    if (r >= 0)
        r = operation_run(provider, filled ?: given, result, error);
    if (r < 0)
        return r;

    if (given->expected_count >= 0 && result->count != given->expected_count)
        return am_error_set(error, AM_EX_BATCH, "it found %" PRId64 " row%s, not the expected %" PRId64, result->count,
                            text_plural(result->count), given->expected_count);
    return batch_result_array_append(results, AM_TAKE(result));
}

int provider_apply_batch(AmProvider *provider, BatchOperationArray operations, BatchResultArray *results,
                         AmError *error) {
    bool writes = false;
    int r;

    for (size_t i = 0; i < operations.count; i++) {
        writes |= operations.items[i]->kind != BATCH_KIND_COUNT;
        if ((r = operation_check(provider, operations.items[i], i, error)) < 0)
            return am_error_prefix(error, r, "operation %zu", i);
    }

    /* One who may only read must not be able to hold up writers. */
    r = writes ? batch_begin(provider, error) : 0;
    if (r < 0)
        return r;
    for (size_t i = 0; r >= 0 && i < operations.count; i++)
        if ((r = operation_apply(provider, operations.items[i], results, error)) < 0)
            am_error_prefix(error, r, "operation %zu", i);
    return writes ? batch_end(provider, r, error) : r;
}

#include <libapp/error.h>
#include <limits.h>
#include <stdio.h>

#include "base/text.h"
#include "base/util.h"

/* Android's providers have codes of their own for these two. */
#define PROVIDER_ILLEGAL_ARGUMENT 2
#define PROVIDER_UNSUPPORTED_OPERATION 3

typedef struct ExceptionKind {
    const char *name;
    AmException exception;
    int errnum;
} ExceptionKind;

static const ExceptionKind exception_kinds[] = {
    {"SecurityException", AM_EX_SECURITY, EPERM},
    {"BadParcelableException", AM_EX_BAD_PARCELABLE, EBADMSG},
    {"IllegalArgumentException", AM_EX_ILLEGAL_ARGUMENT, EINVAL},
    {"NullPointerException", AM_EX_NULL_POINTER, EFAULT},
    {"IllegalStateException", AM_EX_ILLEGAL_STATE, EBADFD},
    {"NetworkOnMainThreadException", AM_EX_NETWORK_MAIN_THREAD, EDEADLK},
    {"UnsupportedOperationException", AM_EX_UNSUPPORTED_OPERATION, EOPNOTSUPP},
    {"ServiceSpecificException", AM_EX_SERVICE_SPECIFIC, EREMOTE},
    {"ParcelableException", AM_EX_PARCELABLE, EPROTO},
    {"FileNotFoundException", AM_EX_FILE_NOT_FOUND, ENOENT},
    {"SQLiteAbortException", AM_EX_SQLITE_ABORT, ECONNABORTED},
    {"SQLiteConstraintException", AM_EX_SQLITE_CONSTRAINT, EEXIST},
    {"SQLiteDatabaseCorruptException", AM_EX_SQLITE_CORRUPT, EUCLEAN},
    {"SQLiteFullException", AM_EX_SQLITE_FULL, ENOSPC},
    {"SQLiteDiskIOException", AM_EX_SQLITE_DISK_IO, EIO},
    {"SQLiteException", AM_EX_SQLITE, ENOTRECOVERABLE},
    {"OperationApplicationException", AM_EX_BATCH, ERANGE},
    {"OperationCanceledException", AM_EX_CANCELED, ECANCELED},
};

static const ExceptionKind *exception_kind(AmException exception) {
    if ((int)exception == PROVIDER_ILLEGAL_ARGUMENT)
        exception = AM_EX_ILLEGAL_ARGUMENT;
    else if ((int)exception == PROVIDER_UNSUPPORTED_OPERATION)
        exception = AM_EX_UNSUPPORTED_OPERATION;

    for (size_t i = 0; i < ARRAY_SIZE(exception_kinds); i++)
        if (exception_kinds[i].exception == exception)
            return &exception_kinds[i];
    return NULL;
}

/* An error must never read as success, so 0 becomes EIO. */
static int negative_errno(int errnum) {
    if (errnum == 0 || errnum == INT_MIN)
        return -EIO;
    return errnum < 0 ? errnum : -errnum;
}

/* With no memory for the message, the error keeps its codes and am_error_message() falls back on them. */
AM_PRINTF(3, 0) static int error_replace(AmError *error, AmError value, const char *format, va_list arguments) {
    if (!error)
        return value.result;

    const int saved_errno = errno;
    errno = -value.result;
    if (!format || vasprintf(&value.message, format, arguments) < 0)
        value.message = NULL;
    free(error->message);
    *error = value;
    errno = saved_errno;
    return value.result;
}

int am_error_set(AmError *error, AmException exception, const char *format, ...) {
    const ExceptionKind *kind = exception_kind(exception);
    const AmError value = {.result = kind ? -kind->errnum : -EIO, .exception = kind ? kind->exception : AM_EX_NONE};
    va_list arguments;

    va_start(arguments, format);
    const int r = error_replace(error, value, format, arguments);
    va_end(arguments);
    return r;
}

int am_error_set_service_specific(AmError *error, int32_t service_code, const char *format, ...) {
    const AmError value = {.result = -EREMOTE, .exception = AM_EX_SERVICE_SPECIFIC, .service_code = service_code};
    va_list arguments;

    va_start(arguments, format);
    const int r = error_replace(error, value, format, arguments);
    va_end(arguments);
    return r;
}

int am_error_set_errno(AmError *error, int errnum, const char *format, ...) {
    va_list arguments;

    va_start(arguments, format);
    const int r = error_replace(error, (AmError){.result = negative_errno(errnum)}, format, arguments);
    va_end(arguments);
    return r;
}

int am_error_copy(AmError *error, const AmError *source) {
    if (!am_error_is_set(source)) {
        am_error_clear(error);
        return 0;
    }
    if (error && error != source) {
        free(error->message);
        *error = *source;
        error->message = source->message ? strdup(source->message) : NULL;
    }
    return source->result;
}

int am_error_prefix(AmError *error, int result, const char *format, ...) {
    AM_AUTO(char) prefix = NULL;
    va_list arguments;

    if (!error)
        return result;
    if (!am_error_is_set(error))
        error->result = negative_errno(result);

    va_start(arguments, format);
    if (!format || vasprintf(&prefix, format, arguments) < 0)
        prefix = NULL;
    va_end(arguments);

    char *message = prefix ? text_format("%s: %s", prefix, am_error_message(error)) : NULL;
    if (message) {
        free(error->message);
        error->message = message;
    }
    return result;
}

void am_error_clear(AmError *error) {
    if (!error)
        return;
    free(error->message);
    *error = (AmError){0};
}

bool am_error_is_set(const AmError *error) {
    return error && error->result < 0;
}

const char *am_error_message(const AmError *error) {
    if (!am_error_is_set(error))
        return "no error";
    if (error->message)
        return error->message;
    if (exception_kind(error->exception))
        return am_exception_name(error->exception);
    return strerrordesc_np(-error->result) ?: "unknown error";
}

const char *am_exception_name(AmException exception) {
    const ExceptionKind *kind = exception_kind(exception);

    return kind ? kind->name : NULL;
}

#pragma once

/* An AmError says in words why a function failed, and crosses from a binder method to its caller. Every `error`
 * argument may be NULL, and is filled in whenever the function fails. */

#include <libapp/macros.h>
#include <stdarg.h>

AM_BEGIN_DECLS

/* Android's exception kinds, with Android's codes. Beside each is the errno that goes with it. */
typedef enum AmException {
    AM_EX_NONE = 0,                   /* no error, or one that has only an errno */
    AM_EX_SECURITY = -1,              /* EPERM */
    AM_EX_BAD_PARCELABLE = -2,        /* EBADMSG */
    AM_EX_ILLEGAL_ARGUMENT = -3,      /* EINVAL */
    AM_EX_NULL_POINTER = -4,          /* EFAULT */
    AM_EX_ILLEGAL_STATE = -5,         /* EBADFD */
    AM_EX_NETWORK_MAIN_THREAD = -6,   /* EDEADLK */
    AM_EX_UNSUPPORTED_OPERATION = -7, /* EOPNOTSUPP */
    AM_EX_SERVICE_SPECIFIC = -8,      /* EREMOTE */
    AM_EX_PARCELABLE = -9,            /* EPROTO */
    /* Those of providers. Android's 2 and 3 are taken as AM_EX_ILLEGAL_ARGUMENT and AM_EX_UNSUPPORTED_OPERATION. */
    AM_EX_FILE_NOT_FOUND = 1,    /* ENOENT */
    AM_EX_SQLITE_ABORT = 4,      /* ECONNABORTED */
    AM_EX_SQLITE_CONSTRAINT = 5, /* EEXIST */
    AM_EX_SQLITE_CORRUPT = 6,    /* EUCLEAN */
    AM_EX_SQLITE_FULL = 7,       /* ENOSPC */
    AM_EX_SQLITE_DISK_IO = 8,    /* EIO */
    AM_EX_SQLITE = 9,            /* ENOTRECOVERABLE */
    AM_EX_BATCH = 10,            /* ERANGE */
    AM_EX_CANCELED = 11,         /* ECANCELED */
} AmException;

/* Starts zeroed. Read the fields; change them only through the functions below. */
typedef struct AmError {
    int result; /* the negative errno that the function returned; 0 while there is no error */
    AmException exception;
    int32_t service_code; /* the number of an AM_EX_SERVICE_SPECIFIC */
    char *message;        /* may be NULL: prefer am_error_message() */
    uintptr_t reserved[2];
} AmError;

/* Declares an empty error that is cleared when it goes out of scope. */
#define AM_AUTO_ERROR(name) __attribute__((cleanup(am_error_clear))) AmError name = {0, AM_EX_NONE, 0, NULL, {0, 0}}

/* The setters replace what `error` held, and return the negative errno so that `return am_error_set(...)` works. The
 * arguments may point into the old message. */
int am_error_set(AmError *error, AmException exception, const char *format, ...) AM_PRINTF(3, 4);
int am_error_set_service_specific(AmError *error, int32_t service_code, const char *format, ...) AM_PRINTF(3, 4);
/* `errnum` may have either sign. In `format`, %m is its description. */
int am_error_set_errno(AmError *error, int errnum, const char *format, ...) AM_PRINTF(3, 4);
int am_error_copy(AmError *error, const AmError *source);
/* Puts the text and ": " before the message of an error that is set. Returns `result`, which is also what an error
 * that was not set becomes. */
int am_error_prefix(AmError *error, int result, const char *format, ...) AM_PRINTF(3, 4);

void am_error_clear(AmError *error);
bool am_error_is_set(const AmError *error);
/* Never NULL. Valid until the error changes. */
const char *am_error_message(const AmError *error);
/* "IllegalArgumentException" and so on; NULL for AM_EX_NONE and for a value that is no exception. */
const char *am_exception_name(AmException exception);

AM_END_DECLS

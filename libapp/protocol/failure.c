#include "protocol/failure.h"

#define LARGEST_ERRNO 4095

Failure failure_from_error(const AmError *error) {
    return (Failure){
        .result = error->result,
        .exception = error->exception,
        .service_code = error->service_code,
        .message = (char *)am_error_message(error),
    };
}

int failure_to_error(const Failure *failure, AmError *error) {
    const AmException exception = (AmException)failure->exception;

    if (exception == AM_EX_SERVICE_SPECIFIC)
        return am_error_set_service_specific(error, failure->service_code, "%s", failure->message);
    if (am_exception_name(exception))
        return am_error_set(error, exception, "%s", failure->message);

    const bool is_errno = failure->result < 0 && failure->result >= -LARGEST_ERRNO;
    return am_error_set_errno(error, is_errno ? failure->result : EIO, "%s", failure->message);
}

/* The kernel hands out the lowest free number, so the table is far from full while no high one is taken. A peer can
 * leave holes among its own, but those have all been noted. */

#include "binder/headroom.h"

#include <fcntl.h>
#include <sys/resource.h>
#include <time.h>

#include "base/util.h"

/* One packet's, and as many again for what happens between two surveys. */
#define MARGIN (2 * AM_PARCEL_MAX_FDS)

static struct {
    int threshold, highest;
    size_t share;
    time_t survey_time;
} headroom;

static time_t coarse_seconds(void) {
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
    return now.tv_sec;
}

void headroom_note(int fd) {
    headroom.highest = MAX(headroom.highest, fd);
}

void headroom_survey(void) {
    struct rlimit limit = {0};

    (void)getrlimit(RLIMIT_NOFILE, &limit);
    const int size = (int)MIN(limit.rlim_cur, INT_MAX);
    headroom.share = quota_descriptors();
    headroom.survey_time = coarse_seconds();
    headroom.threshold = MAX(size - MARGIN, 0);
    headroom.highest = MAX(MIN(headroom.highest, size), headroom.threshold);
    while (headroom.threshold > 0 && headroom.highest >= headroom.threshold && fcntl(headroom.highest, F_GETFD) < 0)
        headroom.highest--;
}

size_t headroom_of(const Account *account) {
    if (account->trusted)
        return AM_PARCEL_MAX_FDS;
    return account->descriptors < headroom.share ? MIN(headroom.share - account->descriptors, AM_PARCEL_MAX_FDS) : 0;
}

bool headroom_is_scarce(void) {
    if (coarse_seconds() != headroom.survey_time)
        headroom_survey();
    return headroom.highest >= headroom.threshold;
}

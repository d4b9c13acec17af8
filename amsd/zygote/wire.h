#pragma once

/* What amsd and the zygote say to each other, a packet each on a SOCK_SEQPACKET pair. It is not binder, whose threads
 * and channels must not exist in a process that forks. A child reports its own fork, with a pidfd, before it closes the
 * socket: so amsd can know it by the time it connects. */

#include <limits.h>
#include <linux/filter.h>
#include <sys/resource.h>
#include <sys/types.h>

#include "amsd/package/credentials.h"
#include "app/launch.h"

#define ZYGOTE_NAME "amsd-zygote"
#define ZYGOTE_STANDBY_NAME "amsd-standby"
#define ZYGOTE_SOCKET_FD 3
/* The length of the zygote's first argument, over which a child writes its name for ps(1). */
#define ZYGOTE_TITLE_ROOM 96
/* The second: this, and the libraries. */
#define ZYGOTE_PRELOAD_OPTION "--preload="
#define ZYGOTE_PRELOAD_SEPARATORS " \t"
/* How long one of them may take to load. */
#define ZYGOTE_TRIAL_SECONDS 5
/* A zygote that is started after an upgrade may be newer than the amsd that starts it. */
#define ZYGOTE_WIRE_VERSION 5
/* Linux has not enforced this limit since 2.4, and hands it on through fork, setsid and exec. */
#define ZYGOTE_TAG_RESOURCE RLIMIT_LOCKS
#define ZYGOTE_WRAPPER_SEPARATOR "\n"
#define ZYGOTE_MAX_WRAPPER_WORDS 64

typedef struct ZygoteLaunch {
    AppLaunch app;
    uid_t uid;
    gid_t gid;
    GroupList groups;
    struct sock_fprog filter; /* empty unless the process is isolated */
    uint64_t tag;             /* marks the app and all that descends from it */
    bool fresh_exec;
    const char *output_path;
    const char *wrapper; /* a command to run the app under, or NULL */
} ZygoteLaunch;

typedef struct ZygoteRequest {
    uint32_t version;
    uint32_t uid;
    uint32_t gid;
    uint32_t fresh_exec;
    int64_t sequence;
    uint64_t orphan_timeout;
    uint64_t tag;
    GroupList groups;
    uint32_t filter_length;
    struct sock_filter filter[]; /* and then the strings of a ZygoteLaunch, each with its NUL */
} ZygoteRequest;

#define ZYGOTE_MAX_FILTER (1024 * sizeof(struct sock_filter))
#define ZYGOTE_MAX_REQUEST (sizeof(ZygoteRequest) + ZYGOTE_MAX_FILTER + (size_t)5 * PATH_MAX)

typedef enum ZygoteReportKind {
    ZYGOTE_FORKED, /* `text` is its birth, as procfs.h has it, or empty */
    ZYGOTE_FAILED, /* `value` is an errno */
    ZYGOTE_EXITED, /* `code` and `value` are waitid()'s si_code and si_status */
} ZygoteReportKind;

typedef struct ZygoteReport {
    int64_t sequence;
    uint32_t kind;
    int32_t pid;
    int32_t code;
    int32_t value;
    char text[PATH_MAX];
} ZygoteReport;

int zygote_request_new(const ZygoteLaunch *launch, ZygoteRequest **ret, size_t *ret_size);
/* `ret` points into the request. */
int zygote_request_parse(const ZygoteRequest *request, size_t size, ZygoteLaunch *ret);

/* Waits for room. `fd` may be -1. */
int zygote_report_send(int socket, const ZygoteReport *report, int fd);
/* Never waits. `*ret_fd` is -1 if none came. -EPIPE once the other side is gone and all is read. */
int zygote_report_receive(int socket, ZygoteReport *ret, int *ret_fd);

#include "amsd/zygote/wire.h"

#include <sys/socket.h>
#include <unistd.h>

#include "base/util.h"

#define LAUNCH_STRINGS(launch)                                                                                     \
    {                                                                                                              \
        &(launch)->app.package, &(launch)->app.process_name, &(launch)->app.library_path, &(launch)->app.code_dir, \
            &(launch)->app.data_dir, &(launch)->output_path, &(launch)->wrapper                                    \
    }

typedef union Control {
    struct cmsghdr header;
    char bytes[CMSG_SPACE(sizeof(int))];
} Control;

int zygote_request_new(const ZygoteLaunch *launch, ZygoteRequest **ret, size_t *ret_size) {
    const char *const *strings[] = LAUNCH_STRINGS(launch);
    size_t size = sizeof(ZygoteRequest) + launch->filter.len * sizeof(struct sock_filter);

    for (size_t i = 0; i < ARRAY_SIZE(strings); i++)
        size += strlen(*strings[i] ?: "") + 1;
    if (size > ZYGOTE_MAX_REQUEST)
        return -ENAMETOOLONG;

    ZygoteRequest *request = calloc(1, size);
    if (!request)
        return -ENOMEM;
    request->version = ZYGOTE_WIRE_VERSION;
    request->uid = launch->uid;
    request->gid = launch->gid;
    request->fresh_exec = launch->fresh_exec;
    request->sequence = launch->app.sequence;
    request->orphan_timeout = launch->app.orphan_timeout;
    request->tag = launch->tag;
    request->groups = launch->groups;
    request->filter_length = launch->filter.len;
    for (size_t i = 0; i < launch->filter.len; i++)
        request->filter[i] = launch->filter.filter[i];

    char *end = (char *)(request->filter + request->filter_length);
    for (size_t i = 0; i < ARRAY_SIZE(strings); i++)
        end = stpcpy(end, *strings[i] ?: "") + 1;

    *ret = request;
    *ret_size = size;
    return 0;
}

int zygote_request_parse(const ZygoteRequest *request, size_t size, ZygoteLaunch *ret) {
    if (size < sizeof(*request) || request->version != ZYGOTE_WIRE_VERSION || request->groups.count > GROUP_LIST_MAX ||
        request->filter_length > (size - sizeof(*request)) / sizeof(struct sock_filter))
        return -EPROTO;

    ZygoteLaunch launch = {
        .app = {.sequence = request->sequence, .orphan_timeout = request->orphan_timeout},
        .uid = request->uid,
        .gid = request->gid,
        .groups = request->groups,
        .filter = {.len = (unsigned short)request->filter_length, .filter = (struct sock_filter *)request->filter},
        .tag = request->tag,
        .fresh_exec = request->fresh_exec,
    };
    const char **strings[] = LAUNCH_STRINGS(&launch);
    const char *end = (const char *)request + size;
    const char *text = (const char *)(request->filter + request->filter_length);

    for (size_t i = 0; i < ARRAY_SIZE(strings); i++) {
        const char *nul = memchr(text, '\0', (size_t)(end - text));

        if (!nul)
            return -EPROTO;
        *strings[i] = *text ? text : NULL;
        text = nul + 1;
    }
    *ret = launch;
    return 0;
}

int zygote_report_send(int socket, const ZygoteReport *report, int fd) {
    struct iovec packet = {(void *)report, offsetof(ZygoteReport, text) + strlen(report->text)};
    struct msghdr message = {.msg_iov = &packet, .msg_iovlen = 1};
    Control control = {.bytes = {0}};

    if (fd >= 0) {
        control.header =
            (struct cmsghdr){.cmsg_len = CMSG_LEN(sizeof(fd)), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS};
        memcpy(CMSG_DATA(&control.header), &fd, sizeof(fd));
        message.msg_control = &control;
        message.msg_controllen = sizeof(control);
    }
    return TEMP_FAILURE_RETRY(sendmsg(socket, &message, MSG_NOSIGNAL)) < 0 ? -errno : 0;
}

int zygote_report_receive(int socket, ZygoteReport *ret, int *ret_fd) {
    Control control = {.bytes = {0}};
    struct iovec packet = {ret, sizeof(*ret) - 1};
    struct msghdr message = {
        .msg_iov = &packet, .msg_iovlen = 1, .msg_control = &control, .msg_controllen = CMSG_LEN(sizeof(int))};
    ssize_t size;

    /* A peer that left requests unread is reported once, ahead of what it sent. */
    do
        size = recvmsg(socket, &message, MSG_DONTWAIT | MSG_CMSG_CLOEXEC);
    while (size < 0 && errno == ECONNRESET);
    if (size < 0)
        return -errno;
    if ((size_t)size < offsetof(ZygoteReport, text))
        return -EPIPE;

    ret->text[(size_t)size - offsetof(ZygoteReport, text)] = '\0';
    *ret_fd = -1;
    if (control.header.cmsg_type == SCM_RIGHTS && control.header.cmsg_len == CMSG_LEN(sizeof(int)))
        memcpy(ret_fd, CMSG_DATA(&control.header), sizeof(int));
    return 0;
}

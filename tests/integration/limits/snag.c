#include "tests/integration/limits/snag.h"

#include <criterion/criterion.h>
#include <fcntl.h>
#include <linux/fuse.h>
#include <netinet/in.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/fd.h"
#include "binder/packet.h"
#include "tests/support/proc.h"

#define LONGEST_SEC 120

static Snag *snag_new(void) {
    Snag *snag = malloc(sizeof(*snag));

    cr_assert_not_null(snag);
    *snag = (Snag){.fd = -1, .far_end = -1};
    return snag;
}

Snag *snag_new_lingering(void) {
    static const uint8_t data[16384];
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    AUTO_FD listener = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    Snag *snag = snag_new();

    snag->fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    cr_assert(setsockopt(listener, SOL_SOCKET, SO_RCVBUF, &(int){1}, sizeof(int)) == 0 &&
              setsockopt(snag->fd, SOL_SOCKET, SO_SNDBUF, &(int){sizeof(data)}, sizeof(int)) == 0 &&
              setsockopt(snag->fd, SOL_SOCKET, SO_LINGER, &(struct linger){1, LONGEST_SEC}, sizeof(struct linger)) ==
                  0);
    cr_assert(bind(listener, (struct sockaddr *)&address, sizeof(address)) == 0 && listen(listener, 1) == 0 &&
              getsockname(listener, (struct sockaddr *)&address, &(socklen_t){sizeof(address)}) == 0 &&
              connect(snag->fd, (struct sockaddr *)&address, sizeof(address)) == 0);
    snag->far_end = accept4(listener, NULL, NULL, SOCK_CLOEXEC);
    while (send(snag->fd, data, sizeof(data), MSG_DONTWAIT) > 0)
        continue;
    return snag;
}

static void fuse_answer(int device, const struct fuse_in_header *request) {
    const struct fuse_init_out init = {.major = FUSE_KERNEL_VERSION, .minor = FUSE_KERNEL_MINOR_VERSION};
    const struct fuse_entry_out entry = {.nodeid = 2, .attr = {.ino = 2, .mode = S_IFREG | 0444, .nlink = 1}};
    const struct fuse_open_out opened = {0};
    struct fuse_out_header header = {.unique = request->unique};
    struct iovec parts[2] = {{&header, sizeof(header)}};

    if (request->opcode == FUSE_INIT)
        parts[1] = (struct iovec){(void *)&init, sizeof(init)};
    else if (request->opcode == FUSE_LOOKUP)
        parts[1] = (struct iovec){(void *)&entry, sizeof(entry)};
    else if (request->opcode == FUSE_OPEN)
        parts[1] = (struct iovec){(void *)&opened, sizeof(opened)};
    else if (request->opcode != FUSE_FLUSH)
        header.error = -ENOSYS;
    header.len = (uint32_t)(sizeof(header) + parts[1].iov_len);
    (void)!writev(device, parts, 2);
}

/* In a process of its own: one that serves itself can never exit. Its end releases all who wait. */
static void fuse_serve(int device, pid_t victim) {
    static union {
        struct fuse_in_header header;
        uint8_t bytes[1 << 17];
    } request;
    char thread[64];

    prctl(PR_SET_PDEATHSIG, SIGKILL);
    alarm(LONGEST_SEC);
    dup2(device, STDIN_FILENO);
    closefrom(STDIN_FILENO + 1);
    while (read(STDIN_FILENO, &request, sizeof(request)) > 0) {
        snprintf(thread, sizeof(thread), "/proc/%d/task/%u", victim, request.header.pid);
        if (access(thread, F_OK) < 0)
            fuse_answer(STDIN_FILENO, &request.header);
    }
    _exit(0);
}

Snag *snag_new_fuse(pid_t victim) {
    AUTO_FD device = open("/dev/fuse", O_RDWR | O_CLOEXEC);
    AUTO_FD context = fsopen("fuse", FSOPEN_CLOEXEC);
    char number[16];

    if (device < 0 || context < 0)
        return NULL;
    snprintf(number, sizeof(number), "%d", device);
    cr_assert(fsconfig(context, FSCONFIG_SET_STRING, "fd", number, 0) == 0 &&
              fsconfig(context, FSCONFIG_SET_STRING, "rootmode", "40000", 0) == 0 &&
              fsconfig(context, FSCONFIG_SET_STRING, "user_id", "0", 0) == 0 &&
              fsconfig(context, FSCONFIG_SET_STRING, "group_id", "0", 0) == 0 &&
              fsconfig(context, FSCONFIG_SET_FLAG, "allow_other", NULL, 0) == 0 &&
              fsconfig(context, FSCONFIG_CMD_CREATE, NULL, NULL, 0) == 0);

    AUTO_FD root = fsmount(context, FSMOUNT_CLOEXEC, 0);
    Snag *snag = snag_new();
    snag->server = fork();
    if (snag->server == 0)
        fuse_serve(device, victim);
    fd_close(&device);
    snag->fd = openat(root, "file", O_RDONLY | O_CLOEXEC);
    cr_assert_geq(snag->fd, 0, "%s", strerror(errno));
    return snag;
}

void snag_wrap(Snag *snag) {
    int ends[2];

    cr_assert_eq(socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends), 0);
    cr_assert_eq(packet_send(ends[0], NULL, 0, &snag->fd, 1), 0);
    close(ends[0]);
    close(snag->fd);
    snag->fd = ends[1];
}

void snag_free(Snag *snag) {
    if (!snag)
        return;
    if (snag->server > 0) {
        proc_signal(snag->server, SIGKILL);
        waitpid(snag->server, NULL, 0);
    }
    fd_close(&snag->far_end);
    fd_close(&snag->fd);
    free(snag);
}

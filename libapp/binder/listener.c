/* Running out of descriptors must neither end the hub nor make it spin on a connection that it cannot accept. It first
 * drops the oldest connection that has said nothing; then it gives up a spare descriptor to tell the newcomer why it is
 * refused; and failing that too, it stops listening for a moment. */

#include "binder/listener.h"

#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/fd.h"
#include "base/text.h"
#include "binder/address.h"
#include "binder/headroom.h"
#include "binder/packet.h"
#include "binder/process.h"

#define ACCEPT_BUDGET 32
#define PAUSE_TIME (100 * AM_MSEC)

typedef struct Visitor {
    int fd;
    AmIdentity identity;
    Account *account;
    AmWatch *watch;
    struct Visitor *prev, *next;
} Visitor;

typedef struct Listener {
    AmLooper *looper;
    char *path;
    struct stat node; /* what was bound there */
    int fd, spare_fd;
    AmWatch *watch;
    LooperTask resumption;
    bool paused, replaced, lent;
    HubIdentifyFn identify;
    void *userdata;
    ListenerGreetFn greet;
    Visitor *visitors; /* the oldest first */
    size_t n_visitors;
} Listener;

static Listener listener = {.fd = -1, .spare_fd = -1};

AM_PRINTF(2, 3) static void refuse(int fd, const char *format, ...) {
    FrameHeader header = {.type = FRAME_REFUSAL};
    char reason[PARCEL_INLINE_SIZE - 8];
    va_list arguments;
    AmParcel parcel;

    va_start(arguments, format);
    vsnprintf(reason, sizeof(reason), format, arguments);
    va_end(arguments);
    binder_warn("refused a connection: %s", reason);

    parcel_init(&parcel);
    am_parcel_write_string(&parcel, reason);
    header.size = parcel.size;
    struct iovec parts[] = {{&header, sizeof(header)}, {parcel.bytes, parcel.size}};
    sendmsg(fd, &(struct msghdr){.msg_iov = parts, .msg_iovlen = ARRAY_SIZE(parts)}, MSG_DONTWAIT | MSG_NOSIGNAL);
    parcel_deinit(&parcel);
}

static void connection_close(int *fd) {
    struct ucred credentials = {0};

    if (*fd < 0)
        return;
    (void)getsockopt(*fd, SOL_SOCKET, SO_PEERCRED, &credentials, &(socklen_t){sizeof(credentials)});

    BINDER_LOCKED;
    AM_AUTO(Account) account = account_get(credentials.uid);
    disposal_hang_up(account, fd);
}

static void visitor_stop_waiting(Visitor *visitor) {
    BINDER_LOCKED;

    am_watch_free(AM_TAKE(visitor->watch));
    if (visitor->account)
        visitor->account->connections--;
    account_unref(AM_TAKE(visitor->account));
}

static void visitor_free(Visitor *visitor) {
    visitor_stop_waiting(visitor);
    DL_DELETE(listener.visitors, visitor);
    listener.n_visitors--;
    connection_close(&visitor->fd);
    free(visitor->identity.package);
    free(visitor);
}

/* True if it is a visitor no longer. */
static bool visitor_read(Visitor *visitor) {
    FrameHeader header = {0};
    const int pid = (int)visitor->identity.pid;
    Packet packet;

    const int result = packet_receive(visitor->fd, &(struct iovec){&header, sizeof(header)}, 1, 0, MSG_PEEK, &packet);
    if (result == -EAGAIN)
        return false;

    const size_t length = result < 0 ? 0 : packet.length;
    visitor_stop_waiting(visitor);
    if (length > 0 && (length < sizeof(header) || header.type != FRAME_HELLO || packet.truncated)) {
        refuse(visitor->fd, "process %d does not speak binder", pid);
    } else if (length > 0 && header.hello.version != WIRE_VERSION) {
        refuse(visitor->fd,
               "process %d speaks binder version %u and amsd version %d: use the libapp that came with amsd", pid,
               header.hello.version, WIRE_VERSION);
    } else if (length > 0) {
        const PeerId id = {.nonce = header.hello.nonce, .pid = pid, .uid = visitor->identity.uid};

        packet_drop(visitor->fd);
        binder_lock();
        const int r = listener.greet(&id, &visitor->identity, &visitor->fd);
        binder_unlock();
        if (r < 0)
            refuse(visitor->fd, "cannot serve process %d: %s", pid, strerrordesc_np(-r));
    }
    visitor_free(visitor);
    return true;
}

static void visitor_on_readable(void *userdata, UNUSED int fd, UNUSED AmWatchEvents events) {
    visitor_read(userdata);
}

static bool listener_drop_silent_visitor(void) {
    Visitor *visitor, *next;

    DL_FOREACH_SAFE(listener.visitors, visitor, next) {
        if (!visitor_read(visitor)) {
            visitor_free(visitor);
            return true;
        }
    }
    return false;
}

static int visitor_charge(Visitor *visitor) {
    BINDER_LOCKED;
    AM_AUTO(Account) account = account_get(visitor->identity.uid);

    if (!account)
        return -ENOMEM;
    if (!account_may_connect(account))
        return -EDQUOT;
    account->connections++;
    headroom_note(visitor->fd);
    visitor->account = AM_TAKE(account);
    return 0;
}

/* The package is settled now: by the time of the HELLO, the pid could be another process's. */
static void listener_admit(int *fd) {
    struct ucred credentials;

    if (getsockopt(*fd, SOL_SOCKET, SO_PEERCRED, &credentials, &(socklen_t){sizeof(credentials)}) < 0)
        return;
    if (listener.n_visitors >= quota_descriptors())
        listener_drop_silent_visitor();

    Visitor *visitor = malloc(sizeof(*visitor));
    if (!visitor)
        return;
    *visitor = (Visitor){.fd = fd_take(fd), .identity = {.pid = credentials.pid, .uid = credentials.uid}};
    DL_APPEND(listener.visitors, visitor);
    listener.n_visitors++;

    int r = visitor_charge(visitor);
    if (r >= 0 && listener.identify)
        r = text_replace(&visitor->identity.package,
                         listener.identify(listener.userdata, visitor->fd, &credentials, &visitor->identity.standing));
    if (r >= 0 && visitor_read(visitor))
        return;
    if (r >= 0)
        r = am_watch_new(listener.looper, visitor->fd, AM_WATCH_READ, visitor_on_readable, visitor, &visitor->watch);
    if (r >= 0)
        return;

    if (r == -EDQUOT)
        refuse(visitor->fd, "user %u has reached the limit of %zu connections", credentials.uid, quota_descriptors());
    else
        refuse(visitor->fd, "cannot serve process %d: %s", (int)credentials.pid, strerrordesc_np(-r));
    visitor_free(visitor);
}

static void listener_take_spare(void) {
    if (listener.spare_fd < 0)
        listener.spare_fd = fcntl(listener.fd, F_DUPFD_CLOEXEC, 3);
}

static int listener_refuse_one(void) {
    fd_close(&listener.spare_fd);

    int fd = accept4(listener.fd, NULL, NULL, SOCK_CLOEXEC);
    const int r = fd < 0 ? -errno : 0;
    if (fd >= 0)
        refuse(fd, "amsd has run out of descriptors: raise its limit on open files");
    connection_close(&fd);
    listener_take_spare();
    return r;
}

static bool listener_has_newcomer(void) {
    return poll(&(struct pollfd){.fd = listener.fd, .events = POLLIN}, 1, 0) > 0;
}

static int listener_accept_one(void) {
    __attribute__((cleanup(connection_close))) int fd = accept4(listener.fd, NULL, NULL, SOCK_CLOEXEC);

    if (fd >= 0) {
        listener_admit(&fd);
        return 0;
    }
    if (errno != EMFILE && errno != ENFILE)
        return errno == ECONNABORTED || errno == EINTR ? 0 : -errno;
    /* accept() wants its descriptor before it looks whether anyone is there. */
    if (!listener_has_newcomer())
        return -EAGAIN;
    return listener_drop_silent_visitor() ? 0 : listener_refuse_one();
}

static void listener_resume(UNUSED LooperTask *task, bool dropped) {
    listener.paused = false;
    if (!dropped)
        am_watch_set_events(listener.watch, AM_WATCH_READ);
}

static void listener_accept(size_t budget) {
    int r = 0;

    listener_take_spare();
    while (r >= 0 && budget-- > 0)
        r = listener_accept_one();
    if (r < 0 && r != -EAGAIN && !listener.paused) {
        am_watch_set_events(listener.watch, 0);
        listener.paused = looper_post_task_at(listener.looper, &listener.resumption, am_after(PAUSE_TIME));
    }
}

static void listener_on_readable(UNUSED void *userdata, UNUSED int fd, UNUSED AmWatchEvents events) {
    listener_accept(ACCEPT_BUDGET);
}

void listener_drain(pid_t pid) {
    Visitor *visitor, *next;

    listener_accept(SOMAXCONN);
    DL_FOREACH_SAFE(listener.visitors, visitor, next)
        if (visitor->identity.pid == pid)
            visitor_read(visitor);
}

static int listener_bind(const char *path) {
    struct stat status;

    listener.replaced = lstat(path, &status) == 0 && S_ISSOCK(status.st_mode);
    listener.fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (listener.fd < 0 || (listener.replaced && unlink(path) < 0))
        return -errno;

    const int r = address_bind(listener.fd, path);
    if (r < 0)
        return r;
    if (lstat(path, &listener.node) < 0)
        return -errno;
    if (text_replace(&listener.path, path) < 0)
        return -ENOMEM;
    return chmod(path, 0666) < 0 || listen(listener.fd, SOMAXCONN) < 0 ? -errno : 0;
}

static int listener_take_over(const char *path) {
    listener.replaced = true;
    /* SO_PEERCRED gives a client whoever has last called listen(), which was the service manager. */
    if (fcntl(listener.fd, F_SETFL, O_NONBLOCK) < 0 || listen(listener.fd, SOMAXCONN) < 0)
        return -errno;
    return listener.lent || lstat(path, &listener.node) < 0 ? 0 : text_replace(&listener.path, path);
}

static int listener_open(const char *path) {
    const int r = listener.fd < 0 ? listener_bind(path) : listener_take_over(path);

    if (r < 0)
        return r;
    listener_take_spare();
    return am_watch_new(listener.looper, listener.fd, AM_WATCH_READ, listener_on_readable, NULL, &listener.watch);
}

int listener_start(AmLooper *looper, const char *path, HubIdentifyFn identify, void *userdata, ListenerGreetFn greet,
                   AmError *error) {
    listener = (Listener){
        .looper = looper,
        .fd = listener.fd,
        .lent = listener.lent,
        .spare_fd = -1,
        .resumption.run = listener_resume,
        .identify = identify,
        .userdata = userdata,
        .greet = greet,
    };

    const int r = listener_open(path);
    if (r >= 0)
        return 0;
    listener_stop();
    return am_error_set_errno(error, r, "cannot listen at %s: %m", path);
}

void listener_inherit(int fd, bool lent) {
    assert(listener.fd < 0);
    listener.fd = fd;
    listener.lent = lent;
}

int listener_socket(void) {
    return listener.fd;
}

bool listener_replaced_socket(void) {
    return listener.replaced;
}

/* Another amsd may have bound the path since. While the socket is open, its inode's number goes to no other file. */
static bool listener_owns_path(void) {
    struct stat status;

    return listener.path && lstat(listener.path, &status) == 0 && status.st_dev == listener.node.st_dev &&
           status.st_ino == listener.node.st_ino;
}

void listener_stop(void) {
    while (listener.visitors)
        visitor_free(listener.visitors);
    if (listener.paused)
        looper_cancel_task(listener.looper, &listener.resumption);
    am_watch_free(listener.watch);
    if (listener_owns_path())
        unlink(listener.path);
    free(listener.path);
    fd_close(&listener.spare_fd);

    /* Connections that were never accepted go with the socket, and so does all that is in flight in them. */
    BINDER_LOCKED;
    AM_AUTO(Account) account = account_get(geteuid());
    disposal_close(account, &listener.fd);
    listener = (Listener){.fd = -1, .spare_fd = -1};
}

/* The source is what a service manager names in MEMORY_PRESSURE_WATCH: a PSI file, a FIFO, a socket, or /dev/null for
 * none. Without that it is the machine's PSI file, since idle apps should go whoever needs the memory; and where that
 * one is closed to amsd, its own cgroup's. */

#include "amsd/process/pressure.h"

#include <fcntl.h>
#include <inttypes.h>
#include <libapp/log.h>
#include <stdio.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/fd.h"
#include "base/text.h"
#include "base/util.h"

#define MACHINE_FILE "/proc/pressure/memory"

struct Pressure {
    const Config *config;
    AmRunFn on_pressure;
    void *userdata;
    uint64_t stall, window; /* those in force */
    int source;
    int poller; /* for a PSI file, which always polls readable, and signals with POLLPRI */
    AmWatch *watch;
};

/* What is written to the source once it is open. */
typedef struct Trigger {
    uint8_t bytes[256];
    size_t size;
} Trigger;

static int trigger_decode(const char *base64, Trigger *ret) {
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    Trigger trigger = {0};
    uint32_t bits = 0, n_bits = 0;

    for (; *base64 && *base64 != '='; base64++) {
        const char *digit = strchr(digits, *base64);

        if (!digit || trigger.size == sizeof(trigger.bytes))
            return -EINVAL;
        bits = bits << 6 | (uint32_t)(digit - digits);
        n_bits += 6;
        if (n_bits >= 8) {
            n_bits -= 8;
            trigger.bytes[trigger.size++] = (uint8_t)(bits >> n_bits);
        }
    }
    *ret = trigger;
    return 0;
}

/* The kernel overwrites the last byte, so the NUL counts. */
static Trigger trigger_from_settings(const Pressure *pressure) {
    Trigger trigger = {0};

    trigger.size =
        (size_t)sprintf((char *)trigger.bytes, "some %" PRIu64 " %" PRIu64, pressure->stall, pressure->window) + 1;
    return trigger;
}

static void pressure_close(Pressure *pressure) {
    am_watch_free(AM_TAKE(pressure->watch));
    fd_close(&pressure->poller);
    fd_close(&pressure->source);
}

static void pressure_lose_source(Pressure *pressure) {
    am_log(AM_LOG_WARNING, "the source of memory pressure events is gone; idle apps now end only by time and number");
    pressure_close(pressure);
}

/* A PSI file gives each event to one poll only, and the looper's has had it. So the wake-up is the event. */
static void pressure_on_file(void *userdata, int poller, UNUSED AmWatchEvents events) {
    Pressure *pressure = userdata;
    struct epoll_event event;

    if (epoll_wait(poller, &event, 1, 0) > 0 && (event.events & EPOLLERR))
        pressure_lose_source(pressure);
    else
        pressure->on_pressure(pressure->userdata);
}

static void pressure_on_stream(void *userdata, int source, UNUSED AmWatchEvents events) {
    Pressure *pressure = userdata;
    char ignored[4096];
    const ssize_t size = read(source, ignored, sizeof(ignored));

    if (size > 0)
        pressure->on_pressure(pressure->userdata);
    else if (size == 0 || errno != EAGAIN)
        pressure_lose_source(pressure);
}

static int source_open(const char *path, mode_t mode) {
    struct sockaddr_un address = {.sun_family = AF_UNIX};

    if (S_ISREG(mode) || S_ISFIFO(mode)) {
        const int fd = open(path, O_RDWR | O_CLOEXEC | O_NONBLOCK);

        return fd < 0 ? -errno : fd;
    }
    if (!memccpy(address.sun_path, path, '\0', sizeof(address.sun_path)))
        return -ENAMETOOLONG;
    if (!S_ISSOCK(mode))
        return -ENOTSOCK;

    AUTO_FD fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    return fd < 0 || connect(fd, (const struct sockaddr *)&address, sizeof(address)) < 0 ? -errno : fd_take(&fd);
}

/* `base64` is the service manager's trigger, or NULL. */
static int pressure_watch(Pressure *pressure, const char *path, const char *base64) {
    AUTO_FD poller = -1;
    Trigger trigger = {0};
    struct stat status;

    if (stat(path, &status) < 0)
        return -errno;
    const bool is_file = S_ISREG(status.st_mode);
    if (base64 && trigger_decode(base64, &trigger) < 0)
        return -EINVAL;
    if (!base64 && is_file)
        trigger = trigger_from_settings(pressure);

    AUTO_FD source = source_open(path, status.st_mode);
    if (source < 0)
        return source;
    /* epoll refuses an ordinary file, which is thus never written to. It follows a PSI file only from after the write.
     */
    struct epoll_event event = {.events = EPOLLPRI};
    if (is_file &&
        ((poller = epoll_create1(EPOLL_CLOEXEC)) < 0 || epoll_ctl(poller, EPOLL_CTL_ADD, source, &event) < 0 ||
         epoll_ctl(poller, EPOLL_CTL_DEL, source, NULL) < 0))
        return -errno;
    int r = fd_write_all(source, trigger.bytes, trigger.size);
    if (r >= 0 && is_file && epoll_ctl(poller, EPOLL_CTL_ADD, source, &event) < 0)
        r = -errno;
    if (r >= 0)
        r = am_watch_new(am_looper_current(), is_file ? poller : source, AM_WATCH_READ,
                         is_file ? pressure_on_file : pressure_on_stream, pressure, &pressure->watch);
    if (r < 0)
        return r;

    pressure->source = fd_take(&source);
    pressure->poller = fd_take(&poller);
    return 0;
}

static int pressure_watch_cgroup(Pressure *pressure) {
    FILE *file = fopen("/proc/self/cgroup", "re");
    AM_AUTO(char) line = NULL;
    const char *group = NULL;
    size_t capacity = 0;

    if (!file)
        return -errno;
    while (!group && getline(&line, &capacity, file) > 0)
        group = text_skip_prefix(line, "0::");
    fclose(file);
    if (!group)
        return -ENOENT;

    AM_AUTO(char) path = text_format("/sys/fs/cgroup%.*s/memory.pressure", (int)strcspn(group, "\n"), group);
    return path ? pressure_watch(pressure, path, NULL) : -ENOMEM;
}

void pressure_reconfigure(Pressure *pressure) {
    const Config *config = pressure->config;
    const char *named = getenv("MEMORY_PRESSURE_WATCH");

    if (pressure->watch && pressure->stall == config->pressure_stall && pressure->window == config->pressure_window)
        return;
    pressure_close(pressure);
    pressure->stall = config->pressure_stall;
    pressure->window = config->pressure_window;
    if (pressure->stall == AM_FOREVER || text_equal(named, "/dev/null"))
        return;

    if (named && *named) {
        const int r = pressure_watch(pressure, named, getenv("MEMORY_PRESSURE_WRITE"));

        if (r < 0)
            am_log(AM_LOG_WARNING, "cannot watch %s, which MEMORY_PRESSURE_WATCH names: %s", named, strerror(-r));
    } else {
        const int r = pressure_watch(pressure, MACHINE_FILE, NULL);

        if (r < 0 && pressure_watch_cgroup(pressure) < 0)
            am_log(AM_LOG_DEBUG, "memory pressure is not watched: " MACHINE_FILE ": %s", strerror(-r));
    }
}

Pressure *pressure_new(const Config *config, AmRunFn on_pressure, void *userdata) {
    Pressure *pressure = malloc(sizeof(*pressure));

    if (!pressure)
        return NULL;
    *pressure =
        (Pressure){.config = config, .on_pressure = on_pressure, .userdata = userdata, .source = -1, .poller = -1};
    pressure_reconfigure(pressure);
    return pressure;
}

void pressure_free(Pressure *pressure) {
    if (!pressure)
        return;
    pressure_close(pressure);
    free(pressure);
}

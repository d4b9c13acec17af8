/* amsd's command line, and its life as a process. */

#include <fcntl.h>
#include <getopt.h>
#include <libapp/log.h>
#include <malloc.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/stat.h>
#include <unistd.h>

#include "amsd/daemon.h"
#include "amsd/logs/own.h"
#include "amsd/root.h"
#include "amsd/trial.h"
#include "base/fd.h"
#include "base/segment.h"
#include "base/util.h"

#define EXIT_USAGE 2

typedef struct Options {
    const char *root;
    const char *config;
    bool check;
} Options;

/* What a signal acts on. */
typedef struct Program {
    const Options *options;
    const Instance *instance;
    Daemon *daemon;
} Program;

static const char help[] = "Usage: amsd [--root DIR] [--config FILE] [--check]\n"
                           "\n"
                           "Starts the components of apps on demand. It stays in the foreground;\n"
                           "SIGTERM or Ctrl-C stops it and its apps in order; SIGHUP reloads amsd.conf.\n"
                           "\n"
                           "  --root DIR     keep the socket, records, packages and app data under DIR, as\n"
                           "                 AMS_ROOT=DIR does. Without either, root runs the system's\n"
                           "                 instance, and a user the one under the XDG folders.\n"
                           "  --config FILE  read FILE in place of the instance's amsd.conf\n"
                           "  --check        only say whether the configuration, the database and the\n"
                           "                 installation would let it start\n"
                           "  --help, --version\n";

/* Returns an exit status, or -1 to go on. */
static int options_parse(int argc, char **argv, Options *options) {
    static const struct option known[] = {
        {"root", required_argument, NULL, 'r'}, {"config", required_argument, NULL, 'c'},
        {"check", no_argument, NULL, 'C'},      {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},    {0},
    };

    for (int option; (option = getopt_long(argc, argv, "h", known, NULL)) >= 0;) {
        switch (option) {
        case 'r':
            options->root = optarg;
            break;
        case 'c':
            options->config = optarg;
            break;
        case 'C':
            options->check = true;
            break;
        case 'h':
        case 'V':
            fputs(option == 'h' ? help : "amsd " PACKAGE_VERSION "\n", stdout);
            return fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
        default:
            am_log(AM_LOG_INFO, "see `amsd --help`");
            return EXIT_USAGE;
        }
    }
    if (optind < argc) {
        am_log(AM_LOG_ERROR, "amsd takes no argument such as \"%s\"; commands go to amctl", argv[optind]);
        return EXIT_USAGE;
    }
    return -1;
}

static int config_load(const Options *options, const Instance *instance, Config *ret, AmError *error) {
    AM_AUTO(char) path = options->config ? strdup(options->config) : root_config_path(instance);

    if (!path)
        return am_error_set_errno(error, ENOMEM, "%m");
    const int r = config_read(path, ret, error);
    if (r != -ENOENT || options->config)
        return r;

    am_error_clear(error);
    *ret = config_defaults();
    return 0;
}

/* Undoes what the parent may have left, and returns a descriptor for the signals. */
static int process_prepare(AmError *error) {
    static const int handled[] = {SIGTERM, SIGINT, SIGHUP, SIGCHLD};
    struct rlimit files;
    sigset_t signals;

    /* Or the first files that are opened would get the log lines. */
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0 && open("/dev/null", O_RDWR) != fd)
            return am_error_set_errno(error, errno, "cannot open /dev/null: %m");

    umask(022);
    /* Or each thread that works on the disk would keep a heap of its own. */
    mallopt(M_ARENA_MAX, 1);
    (void)prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0);
    if (getrlimit(RLIMIT_NOFILE, &files) >= 0)
        (void)setrlimit(RLIMIT_NOFILE, &(struct rlimit){files.rlim_max, files.rlim_max});

    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    signal(SIGCHLD, SIG_DFL);
    sigemptyset(&signals);
    for (size_t i = 0; i < ARRAY_SIZE(handled); i++)
        sigaddset(&signals, handled[i]);
    sigprocmask(SIG_BLOCK, &signals, NULL);
    /* After a re-execution children may have ended already, and SIG_DFL has discarded their signal. */
    kill(getpid(), SIGCHLD);

    const int fd = signalfd(-1, &signals, SFD_CLOEXEC | SFD_NONBLOCK);
    return fd < 0 ? am_error_set_errno(error, errno, "cannot watch signals: %m") : fd;
}

static void on_stopped(UNUSED void *userdata) {
    (void)am_looper_quit_safely(am_looper_current(), NULL);
}

static void program_reload(const Program *program) {
    Config config;
    AM_AUTO_ERROR(error);

    if (config_load(program->options, program->instance, &config, &error) < 0)
        daemon_refuse_configuration(program->daemon, &error);
    else
        daemon_reconfigure(program->daemon, &config);
}

static void on_signal(void *userdata, int fd, UNUSED AmWatchEvents events) {
    const Program *program = userdata;
    struct signalfd_siginfo info;

    if (read(fd, &info, sizeof(info)) != sizeof(info))
        return;

    if (info.ssi_signo == SIGCHLD) {
        daemon_reap(program->daemon);
    } else if (info.ssi_signo == SIGHUP) {
        program_reload(program);
    } else {
        daemon_stop(program->daemon, on_stopped, NULL);
    }
}

static int check(const Options *options, const Instance *instance, AmError *error) {
    Config config;

    int r = config_load(options, instance, &config, error);
    if (r >= 0)
        r = daemon_check(instance, error);
    if (r < 0)
        return r;
    puts(TRIAL_PASSED);
    return fflush(stdout) == 0 ? 0 : am_error_set_errno(error, errno, "cannot write: %m");
}

static int serve(const Options *options, const Instance *instance, char *const *argv, AmError *error) {
    __attribute__((cleanup(handover_deinit))) Handover handover = {.lock_fd = -1, .socket_fd = -1};
    AM_AUTO(AmLooper) looper = NULL;
    Config config;

    AUTO_FD signal_fd = process_prepare(error);
    if (signal_fd < 0)
        return signal_fd;
    int r = handover_init(&handover, argv, instance->socket_path, error);
    if (r >= 0 && handover.lock_fd < 0)
        r = handover.lock_fd = root_claim(instance, error);
    if (r < 0)
        return r;

    AM_AUTO(Daemon) daemon = NULL;
    AM_AUTO(AmWatch) signal_watch = NULL;
    r = config_load(options, instance, &config, error);
    if (r >= 0)
        r = am_looper_prepare(&looper, error);
    if (r >= 0)
        r = daemon_new(instance, &config, &handover, &daemon, error);
    if (r < 0)
        return r;

    Program program = {.options = options, .instance = instance, .daemon = daemon};
    r = am_watch_new(looper, signal_fd, AM_WATCH_READ, on_signal, &program, &signal_watch);
    if (r < 0)
        return am_error_set_errno(error, r, "cannot watch signals: %m");

    segments_shed();
    am_log(AM_LOG_INFO, "listening at %s", instance->socket_path);
    daemon_announce(daemon);
    r = am_looper_loop(looper);
    if (r < 0) {
        /* As after a crash, the apps are left for the next amsd. */
        am_log(AM_LOG_ERROR, "the event loop has failed: %s", strerror(-r));
        _exit(EXIT_FAILURE);
    }
    return 0;
}

int main(int argc, char **argv) {
    AM_AUTO(Instance) instance = NULL;
    Options options = {0};
    AM_AUTO_ERROR(error);

    own_log_prepare();
    const int status = options_parse(argc, argv, &options);
    if (status >= 0)
        return status;

    int r = instance_new(options.root ? INSTANCE_ROOT : INSTANCE_DEFAULT, options.root, &instance, &error);
    if (r >= 0)
        r = options.check ? check(&options, instance, &error) : serve(&options, instance, argv, &error);
    if (r >= 0)
        return EXIT_SUCCESS;

    am_log(AM_LOG_ERROR, "%s", am_error_message(&error));
    return EXIT_FAILURE;
}

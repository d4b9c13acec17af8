/* The system calls of an isolated process. It may compute, use threads, read the files that all may read, and use the
 * descriptors that it is handed. It may not write to any other file, make a process, or open a socket of any kind but
 * binder's. All that is not listed fails with EPERM.
 *
 * amsd compiles the filter and the zygote only loads it, so that libseccomp is in no app's memory. */

#include <fcntl.h>
#include <sched.h>
#include <seccomp.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "amsd/process/zygote-private.h"
#include "base/fd.h"
#include "base/util.h"

/* Those of all architectures: libseccomp passes over one that this lacks, and so does this file if it is too new. */
static const char allowed_calls[] =
    /* Memory */
    "brk madvise membarrier mincore mlock mmap mmap2 mprotect mremap msync munlock munmap memfd_create "
    /* Threads and time */
    "arch_prctl cacheflush clock_getres clock_getres_time64 clock_gettime clock_gettime64 clock_nanosleep "
    "clock_nanosleep_time64 exit exit_group futex futex_time64 futex_waitv get_robust_list getcpu getitimer "
    "gettimeofday nanosleep restart_syscall riscv_flush_icache rseq sched_get_priority_max sched_get_priority_min "
    "sched_getaffinity sched_getparam sched_getscheduler sched_yield set_robust_list set_thread_area set_tid_address "
    "set_tls setitimer alarm time timer_create timer_delete timer_getoverrun timer_gettime timer_gettime64 "
    "timer_settime timer_settime64 times "
    /* Signals, which its uid keeps from any other process */
    "kill pause rt_sigaction rt_sigpending rt_sigprocmask rt_sigqueueinfo rt_sigreturn rt_sigsuspend rt_sigtimedwait "
    "rt_sigtimedwait_time64 rt_tgsigqueueinfo sigaltstack sigreturn tgkill "
    /* About itself */
    "getcwd getegid getegid32 geteuid geteuid32 getgid getgid32 getgroups getgroups32 getpgid getpgrp getpid getppid "
    "getpriority getrandom getresgid getresgid32 getresuid getresuid32 getrlimit getrusage getsid gettid getuid "
    "getuid32 sysinfo ugetrlimit uname "
    /* Looking at files */
    "access chdir faccessat faccessat2 fchdir fstat fstat64 fstatat64 fstatfs fstatfs64 getdents getdents64 lstat "
    "lstat64 newfstatat readlink readlinkat stat stat64 statfs statfs64 statx "
    /* Descriptors that it has */
    "_llseek close close_range copy_file_range dup dup2 dup3 fadvise64 fadvise64_64 fallocate fcntl fcntl64 fdatasync "
    "fsync ftruncate ftruncate64 lseek pread64 preadv preadv2 pwrite64 pwritev pwritev2 read readv sendfile "
    "sendfile64 write writev "
    /* Waiting */
    "_newselect epoll_create epoll_create1 epoll_ctl epoll_pwait epoll_pwait2 epoll_wait eventfd eventfd2 pipe pipe2 "
    "poll ppoll ppoll_time64 pselect6 pselect6_time64 select signalfd4 timerfd_create timerfd_gettime "
    "timerfd_gettime64 timerfd_settime timerfd_settime64 "
    /* Sockets that it has. It connects to each new amsd. */
    "connect getpeername getsockname getsockopt recv recvfrom recvmmsg recvmsg send sendmmsg sendmsg sendto "
    "setsockopt shutdown"
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
    /* To look for leaks, a sanitizer traces the threads from a process of its own. */
    " prctl ptrace wait4 waitpid"
#endif
    ;

/* Their arguments are out of a filter's sight. After ENOSYS, libc tries the older call. */
static const char absent_calls[] = "clone3 openat2";

/* Allows the call where `argument & mask` is `value`. */
typedef struct Condition {
    const char *call;
    unsigned argument;
    uint64_t mask;
    uint64_t value;
} Condition;

#define OPEN_CHANGES (O_ACCMODE | O_CREAT | O_TRUNC)
#define SOCKET_TYPE (UINT32_MAX & ~(uint32_t)(SOCK_CLOEXEC | SOCK_NONBLOCK))
#ifdef __s390__
#define CLONE_FLAGS_ARGUMENT 1
#else
#define CLONE_FLAGS_ARGUMENT 0
#endif

static const Condition conditions[] = {
    {"open", 1, OPEN_CHANGES, O_RDONLY},
    {"openat", 2, OPEN_CHANGES, O_RDONLY},
    {"clone", CLONE_FLAGS_ARGUMENT, CLONE_THREAD, CLONE_THREAD},
#ifdef __SANITIZE_ADDRESS__
    {"clone", CLONE_FLAGS_ARGUMENT, UINT32_MAX, CLONE_VM | CLONE_FS | CLONE_FILES | CLONE_UNTRACED},
#endif
    /* Only to read a limit: one of them is the tag by which amsd finds the process. */
    {"prlimit64", 2, UINTPTR_MAX, 0},
    {"prctl", 0, UINT32_MAX, PR_GET_NAME},
    {"prctl", 0, UINT32_MAX, PR_SET_NAME},
    {"ioctl", 1, UINT32_MAX, FIONBIO},
    {"ioctl", 1, UINT32_MAX, FIONREAD},
    {"ioctl", 1, UINT32_MAX, TCGETS},
};

static int filter_add_list(scmp_filter_ctx context, uint32_t action, const char *list) {
    AM_AUTO(char) names = strdup(list);
    char *rest = names;
    int r = names ? 0 : -ENOMEM;

    for (const char *name; r >= 0 && (name = strsep(&rest, " "));) {
        const int call = seccomp_syscall_resolve_name(name);

        r = call == __NR_SCMP_ERROR ? 0 : seccomp_rule_add(context, action, call, 0);
    }
    return r;
}

static int filter_allow_unix(scmp_filter_ctx context, int call, int type) {
    return seccomp_rule_add(context, SCMP_ACT_ALLOW, call, 2, SCMP_A0(SCMP_CMP_MASKED_EQ, UINT32_MAX, AF_UNIX),
                            SCMP_A1(SCMP_CMP_MASKED_EQ, SOCKET_TYPE, (scmp_datum_t)type));
}

static int filter_fill(scmp_filter_ctx context) {
    /* As a binary tree. */
    int r = seccomp_attr_set(context, SCMP_FLTATR_CTL_OPTIMIZE, 2);

    if (r >= 0)
        r = seccomp_attr_set(context, SCMP_FLTATR_ACT_BADARCH, SCMP_ACT_ERRNO(ENOSYS));
    if (r >= 0)
        r = filter_add_list(context, SCMP_ACT_ALLOW, allowed_calls);
    if (r >= 0)
        r = filter_add_list(context, SCMP_ACT_ERRNO(ENOSYS), absent_calls);
    for (const Condition *each = conditions; r >= 0 && each < conditions + ARRAY_SIZE(conditions); each++)
        r = seccomp_rule_add(context, SCMP_ACT_ALLOW, seccomp_syscall_resolve_name(each->call), 1,
                             SCMP_CMP(each->argument, SCMP_CMP_MASKED_EQ, each->mask, each->value));

    /* D-Bus, X11, syslog and the resolvers listen on other types. Even one of a pair of datagram sockets can send to
     * any address. */
    if (r >= 0)
        r = filter_allow_unix(context, SCMP_SYS(socket), SOCK_SEQPACKET);
    if (r >= 0)
        r = filter_allow_unix(context, SCMP_SYS(socketpair), SOCK_SEQPACKET);
    return r < 0 ? r : filter_allow_unix(context, SCMP_SYS(socketpair), SOCK_STREAM);
}

static int filter_export(scmp_filter_ctx context, struct sock_fprog *ret) {
    AUTO_FD fd = memfd_create("filter", MFD_CLOEXEC);

    const int r = fd < 0 ? -errno : seccomp_export_bpf(context, fd);
    if (r < 0)
        return r;
    const off_t size = lseek(fd, 0, SEEK_END);
    if (size <= 0 || size > (off_t)ZYGOTE_MAX_FILTER)
        return -E2BIG;
    struct sock_filter *instructions = malloc((size_t)size);
    if (!instructions)
        return -ENOMEM;
    if (pread(fd, instructions, (size_t)size, 0) != size) {
        free(instructions);
        return -EIO;
    }
    *ret = (struct sock_fprog){.len = (unsigned short)((size_t)size / sizeof(*instructions)), .filter = instructions};
    return 0;
}

int filter_compile(struct sock_fprog *ret, AmError *error) {
    scmp_filter_ctx context = seccomp_init(SCMP_ACT_ERRNO(EPERM));

    int r = context ? filter_fill(context) : -ENOMEM;
    if (r >= 0)
        r = filter_export(context, ret);
    seccomp_release(context);
    return r < 0 ? am_error_set_errno(error, r, "cannot compile the seccomp filter: %m") : 0;
}

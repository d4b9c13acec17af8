#include "amidl/reserved.h"

#include <ctype.h>
#include <fnmatch.h>

#include "amidl/words.h"
#include "base/text.h"
#include "base/util.h"

/* Names that generated code takes are frozen, so these lists can never change. */

static const char keywords[] =
    "alignas alignof and and_eq asm auto bitand bitor bool break case catch char class co_await co_return co_yield "
    "compl concept const const_cast consteval constexpr constinit continue decltype default delete do double "
    "dynamic_cast else enum explicit export extern false float for friend goto if inline int long mutable namespace "
    "new noexcept not not_eq nullptr operator or or_eq private protected public register reinterpret_cast requires "
    "restrict return short signed sizeof static static_assert static_cast struct switch template this thread_local "
    "throw true try typedef typeid typename typeof typeof_unqual union unsigned using virtual void volatile while xor "
    "xor_eq";

/* Those without arguments, of the compiler and of common libc headers. */
static const char lower_case_macros[] =
    "arp_hln arp_hrd arp_op arp_pln arp_pro complex d_fileno errno h_addr h_errno i386 icmp6_data16 icmp6_data32 "
    "icmp6_data8 icmp6_id icmp6_maxdelay icmp6_mtu icmp6_pptr icmp6_seq icmp_data icmp_gwaddr icmp_id icmp_ip "
    "icmp_lifetime icmp_mask icmp_nextmtu icmp_num_addrs icmp_otime icmp_pmvoid icmp_pptr icmp_radv icmp_rtime "
    "icmp_seq icmp_ttime icmp_void icmp_wpa ifa_broadaddr ifa_dstaddr ifc_buf ifc_req ifr_addr ifr_bandwidth "
    "ifr_broadaddr ifr_data ifr_dstaddr ifr_flags ifr_hwaddr ifr_ifindex ifr_map ifr_metric ifr_mtu ifr_name "
    "ifr_netmask ifr_newname ifr_qlen ifr_slave imaginary input_event_sec input_event_usec ip6_flow ip6_hlim ip6_hops "
    "ip6_nxt ip6_plen ip6_vfc linux math_errhandling mips msg_cbytes no_argument noreturn optional_argument powerpc "
    "required_argument rt_mss s6_addr s6_addr16 s6_addr32 sa_handler sa_sigaction sched_priority si_addr si_addr_lsb "
    "si_arch si_band si_call_addr si_fd si_int si_lower si_overrun si_pid si_pkey si_ptr si_status si_stime "
    "si_syscall si_timerid si_uid si_upper si_utime si_value sigev_notify_attributes sigev_notify_function sparc "
    "st_atime st_ctime st_mtime stderr stdin stdout unix ut_addr ut_name ut_time ut_xtime";

/* What the headers that libapp includes declare. */
static const char library_names[] =
    "aligned_alloc at_quick_exit quick_exit on_exit secure_getenv canonicalize_file_name explicit_bzero "
    "arc4random_buf arc4random_uniform posix_memalign posix_openpt program_invocation_name "
    "program_invocation_short_name fd_set fd_mask u_char u_short u_int u_long va_list va_start va_end va_arg va_copy "
    "random_data drand48_data strerror_r strerror_l strtok_r rand_r random_r ptsname_r qsort_r call_once once_flag "
    "free_sized initstate_r setstate_r srandom_r seed48_r lcong48_r ecvt_r fcvt_r qecvt_r qfcvt_r drand48_r erand48_r "
    "lrand48_r nrand48_r mrand48_r jrand48_r srand48_r ElfW";

static const char *const library_patterns[] = {"am_*",      "AM_*",      "Am[A-Z]*",     "str*_l",
                                               "str*_np",   "sig*_np",   "is*_l",        "toascii_l",
                                               "tolower_l", "toupper_l", "PRI[bdioux]*", "SCN[bdioux]*"};

/* An entry in the next four lists stands for itself and for all that follows it after an underscore. Whole families
 * are taken, since they grow and differ between machines. */

static const char libc_families[] =
    "ABDAY ABMON ADJ AF AI AIO ALTMON ARGP ARPD ARPHRD ARPOP AT ATF ATOMIC BC BUS C CIRCLEQ CLD CLOCK CLONE CMSG DAY "
    "DBL DF DLFO DN DT EAI EF EFA EFD EI ELF ELF32 ELF64 ELFCOMPRESS ELFOSABI EM EPOLL ERA ET ETH ETHER ETHERTYPE EX "
    "F FALLOC FAN FD FE FLT FLT128 FLT16 FLT32 FLT64 FNM FP FPE FSETLOCKING FSPICK FTS FTW GAI GLOB GNU GRND HUGE "
    "ICMP ICMP6 ICMPV6 IFF IGMP ILL IN IN6 IN6ADDR INADDR INET INET6 IOC IP IP6 IP6F IP6OPT IPC IPOPT IPPORT IPPROTO "
    "IPTOS IPV6 ITIMER K KD L LC LDBL LIO LITUSE LL LLONG M MADV MAP MCAST MCL MFD MIPS MLD MM MNT MNTOPT MNTTYPE MOD "
    "MON MREMAP MS MSG MT N ND NETDB NI NL NR NS NSS NT O ODK OEX OHW OPAD P PA PF PIDFD PKEY POLL POSIX PPC64 PR "
    "PRIO PROT PT PTHREAD PTRACE Q QFMT QIF R RB RE REG REGS RES RHF RLIM RLIMIT RPM RSEQ RT RTCF RTF RTLD RTMSG "
    "RUSAGE RWF RWH S SA SCHAR SCHED SCM SEEK SEGV SEM SFD SHF SHM SHN SHRT SHT SHUT SI SIG SIGEV SIMPLEQ SLIST SO "
    "SOCK SOL SPLICE SS ST STA STAILQ STATX STB STO STT STV SYMINFO SYS TAILQ TCP TCPI TCPOLEN TCPOPT TFD TH TIOCM "
    "TIOCPKT TRAP TTYDEF UCHAR UDP UINT ULLONG ULONG USHRT UT UTIME UTMP UTMPX VER VFS VT W WTMP WTMPX XATTR";

static const char kernel_families[] =
    "ABS AUDIT BPF BTN BTRFS CAN CAP CDROM CEC DM DMA_BUF DMA_HEAP DMX DRM DTV ETHTOOL EV FB FF FIEMAP FS FSCRYPT "
    "FUSE FUTEX GENL GPIO GPIOEVENT GPIOHANDLE GPIOLINE HID I2C IFA IFLA IIO IOPRIO IORING IOSQE KCMP KEXEC KEY "
    "KEYCTL KVM LANDLOCK LED LINUX LIRC LO LOOP MDIO MEDIA_BUS MEDIA_ENT MEDIA_IOC MEMBARRIER MII MPOL MPTCP MSC MTD "
    "NBD NDA NETLINK NF NFT NL80211 NLA NLM NLMSG NUD NVME PCI PERF PPP PPS PTP REL REP RFKILL RTA RTC RTM RTMGRP RTN "
    "RTNLGRP RTPROT SCTP SECBIT SECCOMP SG SND SNDRV SOF SPI SW SYN TC TCA TIPC TLS TP TUN UART UFFD UFFDIO UHID "
    "UI_DEV UI_SET USB USBDEVFS UVC V4L2 VFIO VHOST VIDIOC VIRTIO VMADDR WDIOC WDIOF WDIOS XDP XFRM";

/* Macros that have no family, or whose first word is too common to take: LOG_INFO is here, and LOG_LEVEL_INFO is free.
 */
static const char single_macros[] =
    "ALT_DIGITS ARG_MAX BIG_ENDIAN BITINT_MAXWIDTH BLOCK_SIZE BMAP_IOCTL BOOL_MAX BOOL_WIDTH BOOT_TIME BYTE_ORDER "
    "CHARCLASS_NAME_MAX CHAR_BIT CHAR_MAX CHAR_MIN CHAR_WIDTH CLOCKS_PER_SEC CLOSE_RANGE COLL_WEIGHTS_MAX CPU_ALLOC "
    "CPU_AND CPU_CLR CPU_COUNT CPU_EQUAL CPU_FEATURE CPU_FREE CPU_ISSET CPU_OR CPU_SET CPU_SETSIZE CPU_XOR CPU_ZERO "
    "CURRENCY_SYMBOL DEAD_PROCESS DECIMAL_DIG DECIMAL_POINT DELAYTIMER_MAX DEV_BSIZE DL_CALL_FCT DTF_1 D_FMT D_T_FMT "
    "EVIOCGKEYCODE_V2 EVIOCSKEYCODE_V2 EXEC_PAGESIZE EXIT_FAILURE EXIT_SUCCESS EXPR_NEST_MAX E_MIPS "
    "FANOTIFY_METADATA_VERSION FILENAME_MAX FILE_DEDUPE FOPEN_MAX FRAC_DIGITS FSLABEL_MAX FSMOUNT_CLOEXEC "
    "FSOPEN_CLOEXEC GROUP_FILTER_SIZE GRP_COMDAT HOST_NAME_MAX HOST_NOT_FOUND ID_BUS ID_PRODUCT ID_VENDOR ID_VERSION "
    "IEEE754_DOUBLE_BIAS IEEE754_FLOAT_BIAS IEEE854_LONG_DOUBLE_BIAS IF_NAMESIZE INIT_PROCESS INPUT_KEYMAP_BY_INDEX "
    "INPUT_PROP INR_OPEN INT_CURR_SYMBOL INT_FRAC_DIGITS INT_N INT_P IOCSIZE_MASK IOCSIZE_SHIFT IOV_MAX LAV_CURRENT "
    "LINE_MAX LINK_MAX LIST_EMPTY LIST_ENTRY LIST_FIRST LIST_FOREACH LIST_HEAD LIST_INIT LIST_INSERT LIST_NEXT "
    "LIST_REMOVE LITTLE_ENDIAN LM_ID LOCK_EX LOCK_MAND LOCK_NB LOCK_READ LOCK_RW LOCK_SH LOCK_UN LOCK_WRITE "
    "LOGIN_NAME_MAX LOGIN_PROCESS LOG_ALERT LOG_AUTH LOG_AUTHPRIV LOG_CONS LOG_CRIT LOG_CRON LOG_DAEMON LOG_DEBUG "
    "LOG_EMERG LOG_ERR LOG_FAC LOG_FACMASK LOG_FTP LOG_INFO LOG_KERN LOG_LOCAL0 LOG_LOCAL1 LOG_LOCAL2 LOG_LOCAL3 "
    "LOG_LOCAL4 LOG_LOCAL5 LOG_LOCAL6 LOG_LOCAL7 LOG_LPR LOG_MAIL LOG_MAKEPRI LOG_MASK LOG_NDELAY LOG_NEWS "
    "LOG_NFACILITIES LOG_NOTICE LOG_NOWAIT LOG_ODELAY LOG_PERROR LOG_PID LOG_PRI LOG_PRIMASK LOG_SYSLOG LOG_UPTO "
    "LOG_USER LOG_UUCP LOG_WARNING LONG_BIT LONG_LONG LONG_MAX LONG_MIN LONG_WIDTH La_x32 MATH_ERREXCEPT MATH_ERRNO "
    "MAX_ADDR_LEN MAX_CANON MAX_HANDLE_SZ MAX_INPUT MAX_IPOPTLEN MAX_LINKS MAX_NR_CONSOLES MB_CUR_MAX MB_LEN_MAX "
    "MIN_NR_CONSOLES MLOCK_ONFAULT MOUNT_ATTR MOVE_MOUNT MQ_PRIO_MAX NAME_MAX NEGATIVE_SIGN NET_MAJOR NEW_TIME "
    "NGROUPS_MAX NOTE_GNU_PROPERTY_SECTION_NAME NO_ADDRESS NO_DATA NO_RECOVERY NTP_API OHWA0_R4KEOP_CHECKED "
    "OHWA1_R4KEOP_CLEAN OLD_TIME ONCE_FLAG_INIT OPEN_TREE OPTION_ALIAS OPTION_ARG_OPTIONAL OPTION_DOC OPTION_HIDDEN "
    "OPTION_NO_USAGE PACKET_ADD_MEMBERSHIP PACKET_AUXDATA PACKET_BROADCAST PACKET_COPY_THRESH PACKET_DROP_MEMBERSHIP "
    "PACKET_FANOUT PACKET_FASTROUTE PACKET_HDRLEN PACKET_HOST PACKET_IGNORE_OUTGOING PACKET_LOOPBACK PACKET_LOSS "
    "PACKET_MR PACKET_MULTICAST PACKET_ORIGDEV PACKET_OTHERHOST PACKET_OUTGOING PACKET_QDISC_BYPASS "
    "PACKET_RECV_OUTPUT PACKET_RESERVE PACKET_ROLLOVER_STATS PACKET_RX_RING PACKET_STATISTICS PACKET_TIMESTAMP "
    "PACKET_TX PACKET_VERSION PACKET_VNET_HDR PAGE_MASK PAGE_SHIFT PAGE_SIZE PATH_MAX PDP_ENDIAN PIPE_BUF PM_STR "
    "PN_XNUM POSITIVE_SIGN PPC_OPT_TLS PTR_INT_TYPE RAND_MAX RENAME_EXCHANGE RENAME_NOREPLACE RENAME_WHITEOUT "
    "RLIM64_INFINITY ROBUST_LIST_LIMIT RTSIG_MAX RUN_LVL SCOPE_DELIMITER SIOCGSTAMPNS_OLD SIOCGSTAMP_OLD SSIZE_MAX "
    "STDERR_FILENO STDIN_FILENO STDOUT_FILENO STN_UNDEF SUN_LEN SWAP_FLAG SYNC_FILE SYSCALL_DISPATCH "
    "TEMP_FAILURE_RETRY THOUSANDS_SEP TIMER_ABSTIME TIMESPEC_TO_TIMEVAL TIMEVAL_TO_TIMESPEC TIME_ACTIVE TIME_BAD "
    "TIME_DEL TIME_ERROR TIME_INS TIME_MONOTONIC TIME_OK TIME_OOP TIME_THREAD_ACTIVE TIME_UTC TIME_WAIT TIOCSER_TEMT "
    "TMP_MAX TRY_AGAIN TSS_DTOR_ITERATIONS TTY_NAME_MAX TTY_ON TTY_SECURE T_FMT UIO_MAXIOV UL_GETFSIZE UL_SETFSIZE "
    "UMOUNT_NOFOLLOW USER_PROCESS WAIT_ANY WAIT_MYPGRP WORD_BIT X_OK";

static const char lower_case_families[] =
    "assert_perror atomic_compare atomic_exchange atomic_fetch atomic_flag atomic_init atomic_is atomic_load "
    "atomic_signal atomic_store atomic_thread bswap cap_valid fmaximum fminimum fread_unlocked fscrypt_policy "
    "fwrite_unlocked kill_dependency mld nd obstack pthread rr stdc";

/* What <stdint.h> puts before _MIN, _MAX, _WIDTH and _C, once the digits are dropped. */
static const char limit_stems[] =
    "INT UINT INT_LEAST UINT_LEAST INT_FAST UINT_FAST INTPTR UINTPTR INTMAX UINTMAX PTRDIFF "
    "SIG_ATOMIC SIZE WCHAR WINT";

/* The first character rules out most names, and fnmatch() is slow. */
static bool matches(const char *pattern, const char *name) {
    return (*pattern == '*' || *pattern == *name) && fnmatch(pattern, name, 0) == 0;
}

static bool ends_in_t(const char *name) {
    return text_equal(strrchr(name, '_'), "_t");
}

bool reserved_locally(const char *name) {
    return words_contain(keywords, name) || words_contain(lower_case_macros, name) ||
           (ends_in_t(name) && matches("*int*[0-9]_t", name)) ||
           words_contain("size_t wchar_t char8_t char16_t char32_t", name) || matches("am_aidl_*[!_]", name);
}

static bool is_limit(const char *name) {
    const char *suffix = strrchr(name, '_');

    if (!suffix || !words_contain("_MIN _MAX _WIDTH _C", suffix))
        return false;
    while (suffix > name && isdigit((uint8_t)suffix[-1]))
        suffix--;
    return words_contain_span(limit_stems, name, (size_t)(suffix - name));
}

static bool in_family(const char *families, const char *name) {
    for (const char *end = name; *end;) {
        end = strchrnul(end + 1, '_');
        if (words_contain_span(families, name, (size_t)(end - name)))
            return true;
    }
    return false;
}

bool reserved_globally(const char *name) {
    if (name[strlen(name) - 1] == '_')
        return false;
    /* Only a type can be one word in capitals, and any header may have a macro like that: EOF, ECHO, SIGINT. */
    if (!strchr(name, '_') && !words_has_lower_case(name))
        return true;
    for (size_t i = 0; i < ARRAY_SIZE(library_patterns); i++)
        if (matches(library_patterns[i], name))
            return true;
    if (ends_in_t(name) || is_limit(name) || words_contain(library_names, name))
        return true;
    if (islower((uint8_t)*name))
        return in_family(lower_case_families, name) || reserved_locally(name);
    return in_family(libc_families, name) || in_family(kernel_families, name) || in_family(single_macros, name);
}

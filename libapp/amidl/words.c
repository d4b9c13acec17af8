#include "amidl/words.h"

#include <ctype.h>
#include <fnmatch.h>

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
    "errno h_errno h_addr stdin stdout stderr linux unix i386 mips sparc powerpc complex imaginary noreturn "
    "math_errhandling st_atime st_mtime st_ctime d_fileno sa_handler sa_sigaction si_pid si_uid si_status si_value "
    "si_int si_ptr si_addr si_fd si_band si_timerid si_overrun si_utime si_stime si_syscall si_arch s6_addr "
    "sched_priority ifr_name ifr_addr ifr_flags";

static const char library_names[] =
    "NULL FILE DIR EOF BUFSIZ NFDBITS WNOHANG WUNTRACED WSTOPPED WEXITED WCONTINUED WNOWAIT WEXITSTATUS WTERMSIG "
    "WSTOPSIG WIFEXITED WIFSIGNALED WIFSTOPPED WIFCONTINUED ENOTSUP EWOULDBLOCK EDEADLOCK EXIT_SUCCESS EXIT_FAILURE "
    "RAND_MAX MB_CUR_MAX BYTE_ORDER BIG_ENDIAN LITTLE_ENDIAN PDP_ENDIAN FD_SET FD_CLR FD_ISSET FD_ZERO FD_SETSIZE "
    "aligned_alloc at_quick_exit quick_exit on_exit secure_getenv canonicalize_file_name explicit_bzero arc4random_buf "
    "arc4random_uniform posix_memalign posix_openpt program_invocation_name program_invocation_short_name fd_set "
    "fd_mask u_char u_short u_int u_long va_list va_start va_end va_arg va_copy random_data drand48_data strerror_r "
    "strerror_l strtok_r rand_r random_r ptsname_r qsort_r call_once once_flag free_sized "
    "initstate_r setstate_r srandom_r seed48_r lcong48_r ecvt_r fcvt_r qecvt_r qfcvt_r drand48_r erand48_r "
    "lrand48_r nrand48_r mrand48_r jrand48_r srand48_r";

static const char *const library_patterns[] = {"am_*", "AM_*", "Am[A-Z]*", "str*_l", "str*_np", "sig*_np"};

/* What <stdint.h> puts before _MIN, _MAX, _WIDTH and _C, once the digits are dropped. */
static const char limit_stems[] =
    "INT UINT INT_LEAST UINT_LEAST INT_FAST UINT_FAST INTPTR UINTPTR INTMAX UINTMAX PTRDIFF "
    "SIG_ATOMIC SIZE WCHAR WINT";

#define LAST_ERRNO 133

static bool contain_span(const char *list, const char *word, size_t length) {
    const char *end = strchr(list, '\0');

    for (const char *at = list; length > 0 && (at = memmem(at, (size_t)(end - at), word, length)); at++)
        if ((at == list || at[-1] == ' ') && (at[length] == ' ' || !at[length]) && !memchr(word, ' ', length))
            return true;
    return false;
}

bool words_contain(const char *list, const char *word) {
    return contain_span(list, word, strlen(word));
}

bool words_is_identifier(const char *text) {
    for (const char *c = text; *c; c++)
        if (!isalnum((uint8_t)*c) && *c != '_')
            return false;
    return *text && !isdigit((uint8_t)*text);
}

char *words_to_snake(Arena *arena, const char *name) {
    char *snake = arena_allocate(arena, 2 * strlen(name) + 1), *out = snake;

    for (const uint8_t *c = (const uint8_t *)name; *c; c++) {
        const bool follows_word = c > (const uint8_t *)name && c[-1] != '_';

        if (isupper(*c) && follows_word && (!isupper(c[-1]) || islower(c[1])))
            *out++ = '_';
        *out++ = (char)tolower(*c);
    }
    return snake;
}

static bool has_lower_case(const char *name) {
    return strpbrk(name, "abcdefghijklmnopqrstuvwxyz") != NULL;
}

char *words_to_upper(Arena *arena, const char *name) {
    /* One that starts as a constant should, such as H264 or MODE_1080p, has its words apart already. */
    const bool apart = !has_lower_case(name) || (isupper((uint8_t)*name) && strchr(name, '_'));
    char *upper = apart ? arena_format(arena, "%s", name) : words_to_snake(arena, name);

    for (char *c = upper; *c; c++)
        *c = (char)toupper((uint8_t)*c);
    return upper;
}

/* The first character rules out most names, and fnmatch() is slow. */
static bool matches(const char *pattern, const char *name) {
    return (*pattern == '*' || *pattern == *name) && fnmatch(pattern, name, 0) == 0;
}

static bool ends_in_t(const char *name) {
    return text_equal(strrchr(name, '_'), "_t");
}

bool words_reserved_locally(const char *name) {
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
    return contain_span(limit_stems, name, (size_t)(suffix - name));
}

bool words_reserved_globally(const char *name) {
    if (name[strlen(name) - 1] == '_')
        return false;
    for (size_t i = 0; i < ARRAY_SIZE(library_patterns); i++)
        if (matches(library_patterns[i], name))
            return true;
    for (int errnum = 1; *name == 'E' && errnum <= LAST_ERRNO; errnum++)
        if (text_equal(name, strerrorname_np(errnum)))
            return true;
    return ends_in_t(name) || is_limit(name) || words_contain(library_names, name) || words_reserved_locally(name);
}

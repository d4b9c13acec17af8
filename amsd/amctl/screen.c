#include "amsd/amctl/screen.h"

#include <libapp/looper.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "amsd/amctl/interrupt.h"
#include "amsd/amctl/output.h"
#include "base/fd.h"

/* The alternate screen, with no wrapping and no cursor. */
#define ENTER "\033[?1049h\033[?7l\033[?25l"
#define LEAVE "\033[?25h\033[?7h\033[?1049l"
#define CLEAR "\033[H\033[J"

void screen_enter(Screen *screen) {
    static char frame[1 << 16];
    sigset_t resize;

    if (!output_is_terminal(stdout))
        return;
    screen->active = true;
    /* Without it, a new size shows with the next frame. */
    sigemptyset(&resize);
    sigaddset(&resize, SIGWINCH);
    screen->resizes = signalfd(-1, &resize, SFD_CLOEXEC | SFD_NONBLOCK);
    screen->has_keys = tcgetattr(STDIN_FILENO, &screen->saved) >= 0;
    if (screen->has_keys) {
        struct termios keys = screen->saved;

        keys.c_lflag &= ~(tcflag_t)(ICANON | ECHO);
        keys.c_cc[VMIN] = keys.c_cc[VTIME] = 0;
        /* Either would leave the shell with this screen. */
        keys.c_cc[VSUSP] = keys.c_cc[VQUIT] = _POSIX_VDISABLE;
        tcsetattr(STDIN_FILENO, TCSANOW, &keys);
    }
    /* A frame that goes out in one write does not flicker. */
    setvbuf(stdout, frame, _IOFBF, sizeof(frame));
    fputs(ENTER, stdout);
}

void screen_leave(Screen *screen) {
    if (screen->has_keys)
        tcsetattr(STDIN_FILENO, TCSAFLUSH, &screen->saved);
    if (screen->active) {
        fputs(LEAVE, stdout);
        output_set_width(0);
        fd_close(&screen->resizes);
    }
    *screen = (Screen){0};
}

size_t screen_clear(const Screen *screen) {
    struct winsize size = {0};

    if (!screen->active)
        return SIZE_MAX;
    fputs(CLEAR, stdout);
    (void)ioctl(STDOUT_FILENO, TIOCGWINSZ, &size);
    /* The terminal would put the last character of a longer line into its last column. */
    output_set_width(size.ws_col);
    /* The last line's newline needs a row too. */
    return size.ws_row > 0 ? size.ws_row - 1U : SIZE_MAX;
}

ScreenWake screen_wait(const Screen *screen, int interrupt, uint64_t deadline) {
    const int others[INTERRUPT_MAX_OTHERS] = {screen->has_keys ? STDIN_FILENO : -1,
                                              screen->active ? screen->resizes : -1};

    for (uint64_t now; (now = am_now()) < deadline;) {
        struct signalfd_siginfo info;
        char key = 0;

        if (interrupt_wait(interrupt, others, deadline - now))
            return SCREEN_QUIT;
        if (screen->has_keys && (read(STDIN_FILENO, &key, 1) < 0 || key == 'q'))
            return SCREEN_QUIT;
        if (screen->active && read(screen->resizes, &info, sizeof(info)) > 0)
            return SCREEN_RESIZED;
    }
    return interrupt_wait(interrupt, NULL, 0) ? SCREEN_QUIT : SCREEN_DEADLINE;
}

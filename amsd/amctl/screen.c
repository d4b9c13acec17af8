#include "amsd/amctl/screen.h"

#include <libapp/looper.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "amsd/amctl/interrupt.h"
#include "amsd/amctl/output.h"

/* The alternate screen, with no wrapping and no cursor. */
#define ENTER "\033[?1049h\033[?7l\033[?25l"
#define LEAVE "\033[?25h\033[?7h\033[?1049l"
#define CLEAR "\033[H\033[J"

void screen_enter(Screen *screen) {
    static char frame[1 << 16];

    if (!output_is_terminal(stdout))
        return;
    screen->active = true;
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
    if (screen->active)
        fputs(LEAVE, stdout);
    *screen = (Screen){0};
}

size_t screen_clear(const Screen *screen) {
    struct winsize size;

    if (!screen->active)
        return SIZE_MAX;
    fputs(CLEAR, stdout);
    /* The last line's newline needs a row too. */
    return ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) >= 0 && size.ws_row > 0 ? size.ws_row - 1U : SIZE_MAX;
}

bool screen_wait(const Screen *screen, int interrupt, uint64_t deadline) {
    for (uint64_t now; (now = am_now()) < deadline;) {
        char key = 0;

        if (interrupt_wait(interrupt, screen->has_keys ? STDIN_FILENO : -1, deadline - now))
            return false;
        if (screen->has_keys && (read(STDIN_FILENO, &key, 1) < 0 || key == 'q'))
            return false;
    }
    return !interrupt_wait(interrupt, -1, 0);
}

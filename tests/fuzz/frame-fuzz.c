/* The input is a byte that says whether the subject is amsd or an app, and a script (wire/script.h) of frames. */

#include "tests/fuzz/wire/script.h"

#define AMSD 0
#define APP 1

void target_run(Input input) {
    script_run(&(Play){.is_app = input_byte(&input) & APP}, input);
}

/* The subject keeps an object of process 2's that process 1 has passed to it, and gives it to process 1 again. */
#define PASS_ON                                                                             \
    FRAME(1, FRAME_CALL, 0, 0, 9, METHOD_KEEP, 0, 1, 0, 0), REF(REF_THIRD, FOREIGN_KEY, 2), \
        FRAME(2, FRAME_ACQUIRED, 0, 0, 0, 0, 0, 1, 0, 0), REF(REF_SENDER, FOREIGN_KEY, 2),  \
        FRAME(1, FRAME_CALL, 0, 0, 9, METHOD_GIVE, 0, 0, 0, 0)
/* Process 1 passes an object of the subject's to process 2. */
#define PIN FRAME(1, FRAME_PIN, 0, 2, 0, 0, 0, 1, 0, 0), REF(REF_THIRD, 0, 0)

static void seed_add_calls(uint8_t role) {
    for (int code = 0; code < METHOD_END + 3; code++)
        SEED(role, FRAME(1, FRAME_CALL, 0, 0, 9, code, 1, 0, 0, 0), STEP_REPLY,
             FRAME(2, FRAME_ONEWAY, 0, 0, 0, code, 0, 0, 0, 1), 0, 0, 0, 0);
    SEED(role, FRAME(2, FRAME_CALL, 0, 0, 9, METHOD_ECHO, 0, 4, 1, 0), REF(REF_FD, 0, 0), REF(REF_RECEIVER, 0, 0),
         REF(REF_DEAD, FOREIGN_KEY, 7), REF(REF_THIRD, FOREIGN_KEY, 3), FD_EVENT, STEP_CONNECT, 3, 0);
    SEED(role, STEP_DEAFEN, 2, STEP_SPLIT, 17, FRAME(2, FRAME_CALL, 0, 0, 9, METHOD_ECHO, 0xff, 0, 1, 0), FD_EVENT,
         FRAME(2, FRAME_CALL, 0, 0, 9, METHOD_ECHO, 0xff, 1, 1, 0), REF(REF_FD, 0, 0), FD_EVENT, STEP_DEAFEN, 2);
    SEED(role, STEP_DAMAGE, 12, 8, FRAME(1, FRAME_CALL, 3, 0, 9, 1, 0, 0, 0, 0), STEP_PACKET, 1, 1, 4, 1, 2, 3, 4);
    SEED(role, FRAME_KEEP(1), STEP_CALL, 0, CALL_ASYNC, WITH_OBJECT | WITH_FD, 0, 1,
         FRAME(1, FRAME_REPLY, 0, 0, 0, 0, 0, 1, 0, 0), REF(REF_SENDER, FOREIGN_KEY, 0),
         FRAME(1, FRAME_REPLY, 0, 0, 1, 1, 0, 0, 0, 2), 0, 0, 0, 0, EPIPE, 0, 0, 0,
         FRAME(1, FRAME_RELEASE, 4, 0, 0, 1, 0, 0, 0, 0), STEP_DROP, 0);
    SEED(role, FRAME_KEEP(2), STEP_CALL, 0, CALL_BLOCKING, 0, 0, 0, STEP_REPLY,
         FRAME(2, FRAME_CALL, 0, 0, 9, 0x80 | METHOD_ECHO, 0, 0, 0, 0), FRAME(2, FRAME_REPLY, 0, 0, 0, 0, 0, 0, 0, 0));
}

static void seed_add_references(uint8_t role) {
    SEED(role, PASS_ON, FRAME(1, FRAME_SETTLED, 0, 0, 0, 0, 0, 1, 0, 0), REF(REF_THIRD, FOREIGN_KEY, 2));
    SEED(role, PASS_ON, STEP_HANG_UP, 1, STEP_HANG_UP, 2);
    SEED(role, PIN, FRAME(2, FRAME_ACQUIRE, 0, 0, 0, 0, 0, 1, 0, 0), REF(REF_THIRD, 0, 0),
         FRAME(1, FRAME_UNPIN, 0, 2, 0, 0, 0, 0, 0, 0));
    SEED(role, PIN, FRAME(1, FRAME_FORSAKE, 0, 2, 0, 0, 0, 0, 0, 0), FRAME(2, FRAME_CAUGHT_UP, 0, 0, 0, 0, 0, 0, 0, 0));
    SEED(role, FRAME(1, FRAME_INQUIRE, 0, 2, 9, 0, 0, 0, 0, 0), STEP_HANG_UP, 2);
}

void target_seed(void) {
    for (uint8_t role = AMSD; role <= APP; role++) {
        seed_add_calls(role);
        seed_add_references(role);
    }
    SEED(AMSD, FRAME(1, FRAME_INTRODUCE, 0, 2, 0, 0, 0, 0, 0, 0), FRAME(2, FRAME_INTRODUCED, 0, 1, 0, 1, 0, 0, 0, 0),
         STEP_WAIT, 2, FRAME(1, FRAME_INTRODUCED, 0, 2, 0, 0, 0, 0, 0, 0));
    SEED(AMSD, FRAME(1, FRAME_INTRODUCE, 0, 6, 0, 0, 0, 0, 0, 0), STEP_WAIT, 200, STEP_CONNECT, 3, 1,
         FRAME(3, FRAME_HELLO, 0, 0, 9, WIRE_VERSION, 0, 0, 0, 0));
    SEED(APP, FRAME(0, FRAME_INTRODUCTION, 0, 3, 0, 0, 1, 0, 1, 0), FD_SOCKET,
         FRAME(1, FRAME_INQUIRE, 0, 6, 9, 0, 0, 0, 0, 0), FRAME(0, FRAME_NO_PEER, 0, 6, 0, EMFILE, 0, 0, 0, 0));
    SEED(APP, FRAME_KEEP(0), STEP_CALL, 0, CALL_ASYNC, 0, 0, 0, FRAME(0, FRAME_REFUSAL, 0, 0, 0, 0, 0, 0, 0, 0),
         STEP_CONNECT, 0, 0);
}

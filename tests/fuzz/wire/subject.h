#pragma once

/* The process under test: binder itself, as amsd or as an app, with a service that does all that a method can. */

#include "binder/peer.h"
#include "tests/fuzz/fuzz.h"

typedef enum Method {
    METHOD_ECHO = 1,
    METHOD_KEEP,  /* keeps the binders in the request */
    METHOD_GIVE,  /* returns a new object and those that it keeps */
    METHOD_DEFER, /* until subject_reply() */
    METHOD_FAIL,
    METHOD_COUNT, /* takes a serial number */
    METHOD_END,
} Method;

typedef enum CallStyle {
    CALL_ASYNC,
    CALL_ONEWAY,
    CALL_BLOCKING,
    CALL_STYLES,
} CallStyle;

/* Flags for what a call of the subject's carries. */
enum {
    WITH_KEPT = 1 << 0,
    WITH_OBJECT = 1 << 1,
    WITH_FD = 1 << 2,
};

/* The calls of METHOD_COUNT, and how many of them had the number of their place. */
typedef struct Tally {
    uint32_t calls, in_order;
} Tally;

/* The socket that amsd listens on, in a folder of its own. */
const char *subject_socket_path(void);
void subject_start(bool is_app);
/* Gives `holder` the service, and an object whose methods must never run. Only the first has its secret returned. */
void subject_hand_out(const PeerId *holder, ObjectKey *ret_service, ObjectKey *ret_forbidden);
/* Lets it work for a moment. From inside a method or a lane's watch it only reads, as another thread would. */
void subject_run(void);
/* Lets it handle no more than `budget` of what `id` has sent. */
void subject_read(const PeerId *id, size_t budget);
/* Once every peer has hung up. Fails unless binder holds nothing more, and has ended every call and object. */
void subject_stop(void);

/* To the binder that it keeps at `index`, if there is one. */
void subject_call(uint8_t index, CallStyle style, unsigned flags, size_t size);
void subject_drop(uint8_t index);
void subject_reply(void);
Tally subject_tally(void);

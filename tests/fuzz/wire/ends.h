#pragma once

/* The subject's peers, each a bare socket. They check the form of all that it sends, and note the keys and numbers in
 * it, which an input could not guess and so names by their place. */

#include "binder/wire.h"
#include "tests/fuzz/fuzz.h"

/* For an app, the first is amsd. */
#define N_ENDS 4
#define MAX_SHARED 6

typedef struct End {
    int fd;
    uint32_t next_sent, next_received;
    size_t unread; /* of the frame that it is receiving */
    bool deaf;
    uint64_t last_reply;
} End;

/* A lane or a spool. */
typedef struct Shared {
    End *end;
    union {
        uint8_t *bytes;
        LaneMemory *lane;
        SpoolMemory *spool;
    };
    size_t size;
    uint64_t id;
    bool from_subject;
} Shared;

/* Connects all of them, and a bystander that no input controls. */
void ends_start(void);
/* Fails unless the subject still answers the bystander, and hangs up all. */
void ends_stop(void);
/* Runs the subject, and reads what it has sent. */
void ends_settle(void);

End *end_pick(uint8_t choice);
void end_connect(End *end, bool greet);
void end_hang_up(End *end);
/* Takes over `fd` as the end's socket. */
void end_adopt(End *end, int fd);
/* Sends `size` bytes in packets, of which the first has at most `first` bytes and the descriptors. */
void end_send(End *end, const uint8_t *bytes, size_t size, size_t first, const int *fds, size_t n_fds);
/* A frame that is only a header, with the next sequence number. */
void end_post(End *end, FrameHeader header);

/* Each choice below N_ENDS is that end's. */
PeerId id_pick(uint8_t choice);
/* 0 is the service's. */
ObjectKey key_pick(uint8_t choice);
/* 0 is the latest id of a call, an inquiry or a lane, and those from 8 on stand for themselves. */
uint64_t number_pick(uint8_t choice);
uint64_t latest_chain(void);

/* Maps a file of `size` bytes, unless MAX_SHARED are mapped. */
Shared *shared_add(End *end, int fd, size_t size, uint64_t id, bool from_subject);
/* 0 is the latest. NULL if there is none. */
Shared *shared_pick(uint8_t choice, size_t size, bool from_subject);

#pragma once

/* Oneway calls to a peer, and their quota. Once a sender has shown that it sends many, they go through a spool: a log
 * in shared memory that the sender appends to and the receiver copies out of. */

#include <libapp/error.h>

#include "binder/wire.h"

#define SPOOL_MAX_RECORDS (SPOOL_CAPACITY / sizeof(SpoolRecord))

typedef struct Peer Peer;

/* Both count the cost of all oneway calls so far, whichever way they went. */
typedef struct SpoolWriter {
    SpoolMemory *memory;
    uint32_t tail;
    uint64_t sent, consumed, sent_at_last_offer;
} SpoolWriter;

typedef struct SpoolReader {
    SpoolMemory *memory;
    uint32_t head, tail; /* the tail is the lesser once the log has wrapped */
    bool grown;
    uint64_t received, consumed, reported;
} SpoolReader;

/* Makes the spool now, for a peer that is known to be sent many calls. Takes the lock. */
void spool_prepare(Peer *peer);
/* Sends a oneway call by the spool or the socket. Takes the lock. */
int spool_send(Peer *peer, const ObjectKey *key, uint32_t code, const AmParcel *request, AmError *error);
/* Whether the oneway calls that the peer has not begun cost more than that. Takes the lock. */
bool spool_is_behind(Peer *peer, size_t cost);

void spool_reader_open(Peer *peer, int fd);
/* Handles the records that are next in sequence, and takes one from `*budget` for each. */
int spool_read(Peer *peer, size_t *budget);
/* Whether it has been read from since it was last parked. */
bool spool_reader_is_busy(const Peer *peer);
/* Charges a oneway call that has arrived; false if the quota has no room. */
bool spool_reader_admit(Peer *peer, size_t cost);
/* Gives the cost back to the sender. */
void spool_reader_consume(Peer *peer, size_t cost);

/* Frees the pages of both spools, read or not. */
void spool_close(Peer *peer);
/* Before that, for a peer that lives on and is to get all that was sent to it. */
void spool_leave_to_reader(Peer *peer);

#pragma once

/* A Link is a client's way to a server that echoes messages or counts them, over one of the transports. */

#include "tests/bench/contest.h"

typedef struct Link Link;

typedef struct Bytes {
    const uint8_t *data;
    size_t size;
} Bytes;

typedef struct Transport {
    const char *name;
    size_t link_size; /* of its own struct, which starts with a Link */
    /* Starts the server's side. -ENOPKG if this machine lacks something for it. */
    int (*serve)(Link *link, AmError *error);
    /* Optional. With amsd and dbus-broker, each agent that was started since `serve` may connect as well. */
    int (*connect)(Link *link, AmError *error);
    /* The reply is valid until the next call, which pays for freeing it. */
    int (*echo)(Link *link, Bytes *ret, AmError *error);
    /* These two are optional. The second waits for all posts, and gives the server's tally. */
    int (*post)(Link *link, AmError *error);
    int (*drain)(Link *link, uint64_t *ret, AmError *error);
} Transport;

struct Link {
    const Transport *transport;
    Bench *bench;
    Cast cast;
    uint8_t *message; /* what is sent next */
    size_t size;
    uint64_t n_sent;
};

extern const Transport transport_amsd, transport_broker, transport_direct, transport_socket, transport_futex;

/* Starts the server, and makes the link the user data of a contender with that step. A peer that is missing or not
 * wanted is left out. */
int link_serve(Bench *bench, const Transport *transport, size_t size, StepFn step, Contender *contender,
               AmError *error);
/* The same, and connects. */
int link_open(Bench *bench, const Transport *transport, size_t size, StepFn step, Contender *contender, AmError *error);

/* Makes the message differ from every earlier one. */
void link_stamp(Link *link);

/* Steps whose user data is a link. The second times one echo, and then compares all of the reply. */
int link_connect(void *userdata, Sample *sample, AmError *error);
int link_call(void *userdata, Sample *sample, AmError *error);

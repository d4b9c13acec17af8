/* Generated stubs, to the bound service of an installed package. */

#include "base/util.h"
#include "bench/IBench.h"
#include "tests/bench/link.h"
#include "tests/bench/rig.h"

typedef struct AmsdLink {
    Link link;
    Rig rig;
    Grip grip;
    AmByteArray reply;
} AmsdLink;

static AmsdLink *amsd_link(Link *link) {
    return CONTAINER_OF(link, AmsdLink, link);
}

static AmByteArray link_message(const Link *link) {
    return (AmByteArray){(int8_t *)link->message, link->size};
}

static int amsd_serve(Link *link, AmError *error) {
    return rig_start(&amsd_link(link)->rig, link->bench, 1, error);
}

static int amsd_connect(Link *link, AmError *error) {
    AmsdLink *self = amsd_link(link);

    const int r = grip_take(&self->grip, 0, error);
    if (r < 0)
        return r;
    cast_add(&link->cast, self->grip.pid);
    return rig_add_to_cast(&self->rig, &link->cast, error);
}

static int amsd_echo(Link *link, Bytes *ret, AmError *error) {
    AmsdLink *self = amsd_link(link);

    am_byte_array_clear(&self->reply);
    const int r = ibench_echo(self->grip.binder, link_message(link), &self->reply, error);
    if (r >= 0)
        *ret = (Bytes){(const uint8_t *)self->reply.items, self->reply.count};
    return r;
}

static int amsd_post(Link *link, AmError *error) {
    return ibench_post(amsd_link(link)->grip.binder, link_message(link), error);
}

static int amsd_drain(Link *link, uint64_t *ret, AmError *error) {
    AmBinder *binder = amsd_link(link)->grip.binder;
    int64_t tally = 0;

    const int r = ibench_flush(binder, error) ?: ibench_drain(binder, &tally, error);
    if (r >= 0)
        *ret = (uint64_t)tally;
    return r;
}

const Transport transport_amsd = {
    .name = "amsd",
    .link_size = sizeof(AmsdLink),
    .serve = amsd_serve,
    .connect = amsd_connect,
    .echo = amsd_echo,
    .post = amsd_post,
    .drain = amsd_drain,
};

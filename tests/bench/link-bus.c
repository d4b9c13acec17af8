/* sd-bus, through a broker or over a socket pair. Arrays are appended and read whole, and neither side has an event
 * loop or asks for credentials. */

#include <sys/socket.h>

#include "base/util.h"
#include "tests/bench/broker.h"
#include "tests/bench/bus-service.h"
#include "tests/bench/link.h"

typedef struct BusLink {
    Link link;
    const char *destination; /* NULL without a broker */
    int sockets[2];          /* only without one: the client's, and the server's */
    sd_bus *bus;
    sd_bus_message *reply;
} BusLink;

static BusLink *bus_link(Link *link) {
    return CONTAINER_OF(link, BusLink, link);
}

static int bus_link_attach(BusLink *self, bool is_server, AmError *error) {
    const int fd = self->sockets[is_server];
    sd_id128_t id;

    if (self->destination)
        return bus_connect(BROKER_ADDRESS, &self->bus, error);

    int r = sd_bus_new(&self->bus);
    if (r >= 0)
        r = sd_bus_set_fd(self->bus, fd, fd);
    if (r >= 0)
        r = sd_bus_set_trusted(self->bus, true);
    if (r >= 0 && is_server)
        r = sd_id128_randomize(&id) ?: sd_bus_set_server(self->bus, true, id);
    return bus_explain(r < 0 ? r : sd_bus_start(self->bus), NULL, error);
}

static int server_set_up(void *userdata, UNUSED Sample *sample, AmError *error) {
    BusLink *self = userdata;

    int r = bus_link_attach(self, true, error);
    if (r < 0)
        return r;
    r = bus_service_add(self->bus);
    if (r >= 0 && self->destination)
        r = sd_bus_request_name(self->bus, self->destination, 0);
    return bus_explain(r, NULL, error);
}

static int server_run(void *userdata, UNUSED Sample *sample, AmError *error) {
    const BusLink *self = userdata;

    return bus_explain(bus_serve(self->bus), NULL, error);
}

static int server_start(BusLink *self, AmError *error) {
    Agent server;

    const int r = agent_start(&server, error);
    if (r < 0)
        return r;
    cast_add(&self->link.cast, server.pid);
    return agent_run(&server, server_set_up, self, NULL, error) ?: agent_begin(&server, server_run, self, error);
}

static int broker_serve(Link *link, AmError *error) {
    bus_link(link)->destination = BUS_NAME;
    return broker_start(&link->cast, error) ?: server_start(bus_link(link), error);
}

static int direct_serve(Link *link, AmError *error) {
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, bus_link(link)->sockets) < 0)
        return am_error_set_errno(error, errno, "socketpair: %m");
    return server_start(bus_link(link), error);
}

static int bus_link_connect(Link *link, AmError *error) {
    return bus_link_attach(bus_link(link), false, error);
}

static int bus_link_prepare(const BusLink *self, const char *method, sd_bus_message **call) {
    const int r = sd_bus_message_new_method_call(self->bus, call, self->destination, BUS_PATH, BUS_INTERFACE, method);

    return r < 0 ? r : sd_bus_message_append_array(*call, 'y', self->link.message, self->link.size);
}

static int bus_link_echo(Link *link, Bytes *ret, AmError *error) {
    BusLink *self = bus_link(link);
    sd_bus_error cause = SD_BUS_ERROR_NULL;
    AUTO_MESSAGE call = NULL;

    self->reply = sd_bus_message_unref(self->reply);
    int r = bus_link_prepare(self, "Echo", &call);
    if (r >= 0)
        r = sd_bus_call(self->bus, call, 0, &cause, &self->reply);
    if (r >= 0)
        r = sd_bus_message_read_array(self->reply, 'y', (const void **)&ret->data, &ret->size);
    return bus_explain(r, &cause, error);
}

/* Sent without a cookie, a call asks for no reply. The flush does nothing unless the socket was full: sd-bus is slow
 * to work off a long queue. */
static int bus_link_post(Link *link, AmError *error) {
    const BusLink *self = bus_link(link);
    AUTO_MESSAGE call = NULL;

    int r = bus_link_prepare(self, "Post", &call);
    if (r >= 0)
        r = sd_bus_send(self->bus, call, NULL);
    return bus_explain(r < 0 ? r : sd_bus_flush(self->bus), NULL, error);
}

static int bus_link_drain(Link *link, uint64_t *ret, AmError *error) {
    const BusLink *self = bus_link(link);
    sd_bus_error cause = SD_BUS_ERROR_NULL;
    AUTO_MESSAGE reply = NULL;

    const int r =
        sd_bus_call_method(self->bus, self->destination, BUS_PATH, BUS_INTERFACE, "Drain", &cause, &reply, "");
    return bus_explain(r < 0 ? r : sd_bus_message_read(reply, "t", ret), &cause, error);
}

#define BUS_TRANSPORT(title, start)                                                                   \
    {                                                                                                 \
        .name = (title), .link_size = sizeof(BusLink), .serve = (start), .connect = bus_link_connect, \
        .echo = bus_link_echo, .post = bus_link_post, .drain = bus_link_drain,                        \
    }

const Transport transport_broker = BUS_TRANSPORT("sd-bus through dbus-broker", broker_serve);
const Transport transport_direct = BUS_TRANSPORT("sd-bus, direct", direct_serve);

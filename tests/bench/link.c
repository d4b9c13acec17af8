#include "tests/bench/link.h"

#include <unistd.h>

#include "base/util.h"
#include "tests/bench/work.h"

int link_serve(Bench *bench, const Transport *transport, size_t size, StepFn step, Contender *contender,
               AmError *error) {
    *contender = (Contender){.name = transport->name, .is_peer = transport != &transport_amsd};
    if (contender->is_peer && bench->options.alone)
        return 0;

    Link *link = calloc(1, transport->link_size);
    uint8_t *message = link ? malloc(size) : NULL;
    if (!message) {
        free(link);
        return am_error_set_errno(error, ENOMEM, "%m");
    }
    for (size_t i = 0; i < size; i++)
        message[i] = (uint8_t)(i % 251);
    *link = (Link){.transport = transport, .bench = bench, .cast = {1, {getpid()}}, .message = message, .size = size};
    contender->userdata = link;
    contender->cast = &link->cast;

    const int r = transport->serve(link, error);
    if (r < 0 && r != -ENOPKG)
        return am_error_prefix(error, r, "%s", transport->name);
    if (r < 0)
        findings_add_note(bench->findings, "%s", am_error_message(error));
    else
        contender->step = step;
    return 0;
}

int link_open(Bench *bench, const Transport *transport, size_t size, StepFn step, Contender *contender,
              AmError *error) {
    const int r = link_serve(bench, transport, size, step, contender, error);

    return r < 0 || !contender->step ? r : link_connect(contender->userdata, NULL, error);
}

void link_stamp(Link *link) {
    memcpy(link->message, &link->n_sent, sizeof(link->n_sent));
    memcpy(link->message + link->size - sizeof(link->n_sent), &link->n_sent, sizeof(link->n_sent));
    link->n_sent++;
}

int link_connect(void *userdata, UNUSED Sample *sample, AmError *error) {
    Link *link = userdata;

    return link->transport->connect ? link->transport->connect(link, error) : 0;
}

int link_call(void *userdata, Sample *sample, AmError *error) {
    Link *link = userdata;
    Bytes reply = {0};

    link_stamp(link);
    const uint64_t start = now_ns();
    const int r = link->transport->echo(link, &reply, error);
    sample->value = now_ns() - start;

    if (r >= 0 && (reply.size != link->size || memcmp(reply.data, link->message, link->size) != 0))
        return am_error_set_errno(error, EBADMSG, "the reply differs from the request");
    return r;
}

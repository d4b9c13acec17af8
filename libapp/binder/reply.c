#include "binder/reply.h"

#include "binder/call.h"
#include "binder/process.h"
#include "binder/transfer.h"

#define MAX_MESSAGE_LENGTH (16 * KIB)
#define MAX_ERRNO 4095

struct AmReply {
    Route route;
    AmParcel *parcel;
    uint32_t code;
    char descriptor[]; /* a copy, since a reply may outlive its object and the class */
};

/* The codes fit in the parcel's own storage, so only the message can be lost for lack of memory. */
static void failure_write(AmParcel *parcel, const AmError *error) {
    AM_AUTO(char) message = error->message ? strndup(error->message, MAX_MESSAGE_LENGTH) : NULL;

    am_parcel_write_int32(parcel, error->exception);
    am_parcel_write_int32(parcel, -error->result);
    am_parcel_write_int32(parcel, error->service_code);
    am_parcel_write_string(parcel, message);
}

void failure_read(AmParcel *parcel, AmError *error) {
    int32_t exception = AM_EX_NONE, errnum = 0, service_code = 0;
    const char *message = NULL;

    am_parcel_read_int32(parcel, &exception);
    am_parcel_read_int32(parcel, &errnum);
    am_parcel_read_int32(parcel, &service_code);
    am_parcel_read_string(parcel, &message);

    /* Only this process can know of a death or a deadline. */
    if (errnum <= 0 || errnum > MAX_ERRNO || errnum == EPIPE || errnum == ETIMEDOUT)
        errnum = EREMOTEIO;

    if (exception == AM_EX_SERVICE_SPECIFIC)
        am_error_set_service_specific(error, service_code, "%s", message ?: am_exception_name(exception));
    else if (am_exception_name(exception))
        am_error_set(error, exception, "%s", message ?: am_exception_name(exception));
    else
        am_error_set_errno(error, errnum, "%s", message ?: strerrordesc_np(errnum) ?: "unknown error");
}

Route route_to_peer(Peer *peer, uint64_t call_id, ServedLane *lane) {
    peer->n_calls++;
    return (Route){.kind = ROUTE_REMOTE, .call_id = call_id, .peer = peer_ref(peer), .lane = served_lane_ref(lane)};
}

static int route_send(const Route *route, const AmParcel *parcel, bool failed, AmError *error) {
    const FrameHeader header = {.type = FRAME_REPLY, .reply = {.id = route->call_id, .failed = failed}};
    Peer *peer = route->peer;
    BINDER_LOCKED;

    if (!failed && channel_is_congested(&peer->channel) &&
        (parcel->size > WIRE_FIRST_PACKET_MAX || parcel_has_attachments(parcel)))
        return am_error_set_errno(error, EMSGSIZE,
                                  "the reply was dropped: the limit of %zu MiB is queued for its caller",
                                  QUOTA_BACKLOG / MIB);

    const int r = transfer_send(peer, &header, parcel);
    if (r < 0 && failed)
        channel_break(&peer->channel);
    /* An answer may be given in the middle of reading from the peer, which is no time to learn of its death. */
    if (r >= 0 || r == -EPIPE)
        return r;
    return am_error_prefix(error, peer_explain(peer, r, error), "cannot reply");
}

static int route_answer_peer(Route *route, const AmParcel *parcel, bool failed) {
    const bool by_lane = route->lane && lane_can_carry(parcel);
    AM_AUTO_ERROR(error);

    binder_lock();
    route->peer->n_calls--;
    int r = route->peer->state == PEER_DEAD ? -EPIPE : 0;
    if (route->lane)
        served_lane_finish(route->lane, by_lane ? parcel->size : 0);
    binder_unlock();

    if (r >= 0 && by_lane)
        served_lane_answer(route->lane, parcel, failed);
    else if (r >= 0)
        r = route_send(route, parcel, failed, &error);

    if (am_error_is_set(&error) && !failed) {
        AmParcel failure;

        /* To its caller, ENOBUFS would mean that the method never ran. */
        if (error.result == -ENOBUFS)
            error.result = -EREMOTEIO;
        parcel_init(&failure);
        failure_write(&failure, &error);
        route_send(route, &failure, true, NULL);
        parcel_deinit(&failure);
    }
    served_lane_unref(route->lane);
    peer_unref(route->peer);
    return r;
}

static int route_fail_incomplete(Route *route, const AmParcel *reply) {
    AM_AUTO_ERROR(error);

    if (reply->overflowed)
        parcel_explain_overflow("reply", &error);
    else
        am_error_set(&error, AM_EX_ILLEGAL_STATE, "the reply has a section that was never ended");
    route_fail(route, &error);
    return error.result;
}

int route_answer(Route *route, AmParcel **reply) {
    int r = 0;

    if ((*reply)->overflowed || (*reply)->write_depth > 0)
        return route_fail_incomplete(route, *reply);
    if (route->kind == ROUTE_LOCAL)
        pending_complete_local(route->call_id, reply, NULL);
    else if (route->kind == ROUTE_REMOTE)
        r = route_answer_peer(route, *reply, false);
    *route = (Route){0};
    return r;
}

int route_fail(Route *route, const AmError *error) {
    int r = 0;

    if (route->kind == ROUTE_LOCAL) {
        pending_complete_local(route->call_id, NULL, error);
    } else if (route->kind == ROUTE_REMOTE) {
        AmParcel failure;

        parcel_init(&failure);
        failure_write(&failure, error);
        r = route_answer_peer(route, &failure, true);
        parcel_deinit(&failure);
    }
    *route = (Route){0};
    return r;
}

int route_fail_method(Route *route, const AmError *error, const AmParcel *reply) {
    AM_AUTO_ERROR(own);

    switch (error->result) {
    case -EMSGSIZE:
        if (reply && reply->overflowed) {
            parcel_explain_overflow("reply", &own);
            return route_fail(route, &own);
        }
        break;
    case -EPIPE:
    case -ESTALE:
    case -ENOBUFS:
    case -ETIMEDOUT:
    case -ENOSYS:
        break;
    default:
        return route_fail(route, error);
    }
    am_error_set_errno(&own, EREMOTEIO, "%s", am_error_message(error));
    return route_fail(route, &own);
}

AmReply *reply_new(Route *route, const char *descriptor, uint32_t code) {
    AM_AUTO(AmParcel) parcel = am_parcel_new();
    const size_t size = strlen(descriptor) + 1;
    AmReply *reply = parcel ? malloc(sizeof(*reply) + size) : NULL;

    if (!reply)
        return NULL;
    served_lane_stop_watching(route->lane);
    *reply = (AmReply){.route = *route, .parcel = AM_TAKE(parcel), .code = code};
    memcpy(reply->descriptor, descriptor, size);
    *route = (Route){0};
    return reply;
}

const char *reply_get_descriptor(const AmReply *reply) {
    return reply->descriptor;
}

uint32_t reply_get_code(const AmReply *reply) {
    return reply->code;
}

static int reply_end(AmReply *reply, int result) {
    am_parcel_free(reply->parcel);
    free(reply);
    return result;
}

AmParcel *am_reply_get_parcel(AmReply *reply) {
    return reply ? reply->parcel : NULL;
}

int am_reply_send(AmReply *reply) {
    return reply ? reply_end(reply, route_answer(&reply->route, &reply->parcel)) : -EINVAL;
}

int am_reply_fail(AmReply *reply, const AmError *error) {
    AM_AUTO_ERROR(dropped);

    if (!reply)
        return -EINVAL;
    if (!am_error_is_set(error))
        am_error_set_errno(&dropped, ECANCELED, "the method dropped its reply without sending it");
    return reply_end(reply, route_fail_method(&reply->route, am_error_is_set(error) ? error : &dropped, reply->parcel));
}

void am_reply_free(AmReply *reply) {
    am_reply_fail(reply, NULL);
}

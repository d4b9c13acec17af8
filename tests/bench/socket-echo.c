/* socket-echo [COUNT]
 *
 * Round trips of 64 bytes between two processes over a bare Unix socket, timed and summed up as `amctl ping` does. */

#include <stdio.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "amsd/amctl/latency.h"
#include "amsd/amctl/number.h"

#define MESSAGE_SIZE 64
#define DEFAULT_COUNT "10000"

static bool send_message(int fd, const char *message) {
    return send(fd, message, MESSAGE_SIZE, MSG_NOSIGNAL) == MESSAGE_SIZE;
}

static bool receive_message(int fd, char *message) {
    return recv(fd, message, MESSAGE_SIZE, MSG_WAITALL) == MESSAGE_SIZE;
}

static int round_trip(void *userdata, AmError *error) {
    const int *fd = userdata;
    char message[MESSAGE_SIZE] = {0};

    if (!send_message(*fd, message) || !receive_message(*fd, message))
        return am_error_set_errno(error, EPIPE, "the other process has stopped answering");
    return 0;
}

static int measure(size_t count, Latency *ret, AmError *error) {
    char message[MESSAGE_SIZE];
    int sockets[2];

    if (socketpair(AF_UNIX, SOCK_STREAM, 0, sockets) < 0)
        return am_error_set_errno(error, errno, "socketpair: %m");
    const pid_t server = fork();
    if (server < 0)
        return am_error_set_errno(error, errno, "fork: %m");

    close(sockets[server == 0 ? 0 : 1]);
    if (server == 0) {
        while (receive_message(sockets[1], message) && send_message(sockets[1], message))
            continue;
        _exit(EXIT_SUCCESS);
    }

    const int r = latency_measure(round_trip, &sockets[0], count, ret, error);
    close(sockets[0]);
    waitpid(server, NULL, 0);
    return r;
}

int main(int argc, char **argv) {
    AM_AUTO_ERROR(error);
    Latency latency = {0};
    int64_t count = 0;

    if (number_parse_integer(argc > 1 ? argv[1] : DEFAULT_COUNT, NOTATION_DECIMAL, 1, LATENCY_MAX_COUNT, &count,
                             &error) < 0 ||
        measure((size_t)count, &latency, &error) < 0) {
        fprintf(stderr, "socket-echo: %s\n", am_error_message(&error));
        return EXIT_FAILURE;
    }
    printf(LATENCY_FORMAT "\n", (size_t)count, (size_t)MESSAGE_SIZE, latency.p50_us, latency.p99_us);
    return EXIT_SUCCESS;
}

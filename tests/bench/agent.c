#include "tests/bench/agent.h"

#include <signal.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/fd.h"
#include "tests/bench/spawn.h"

typedef struct Request {
    StepFn step;
    void *userdata;
} Request;

typedef struct Answer {
    int result;
    Sample sample;
    char message[400];
} Answer;

static _Noreturn void agent_serve(int fd) {
    for (Request request; recv(fd, &request, sizeof(request), 0) == sizeof(request);) {
        Answer answer = {.sample = {.operations = 1}};
        AM_AUTO_ERROR(error);

        answer.result = request.step(request.userdata, &answer.sample, &error);
        if (answer.result < 0)
            snprintf(answer.message, sizeof(answer.message), "%s", am_error_message(&error));
        send(fd, &answer, sizeof(answer), MSG_NOSIGNAL);
    }
    _exit(EXIT_SUCCESS);
}

int agent_start(Agent *agent, AmError *error) {
    int sockets[2];

    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, sockets) < 0)
        return am_error_set_errno(error, errno, "socketpair: %m");
    AUTO_FD ours = sockets[0];
    AUTO_FD theirs = sockets[1];

    const pid_t pid = spawn_fork(error);
    if (pid < 0)
        return pid;
    if (pid == 0)
        agent_serve(theirs);
    *agent = (Agent){.pid = pid, .fd = fd_take(&ours)};
    return 0;
}

void agent_stop(Agent *agent) {
    kill(agent->pid, SIGKILL);
    waitpid(agent->pid, NULL, 0);
    fd_close(&agent->fd);
}

int agent_begin(const Agent *agent, StepFn step, void *userdata, AmError *error) {
    const Request request = {step, userdata};

    if (send(agent->fd, &request, sizeof(request), MSG_NOSIGNAL) < 0)
        return am_error_set_errno(error, errno, "cannot reach process %d: %m", agent->pid);
    return 0;
}

int agent_await(const Agent *agent, Sample *ret, AmError *error) {
    Answer answer;

    if (recv(agent->fd, &answer, sizeof(answer), 0) != sizeof(answer))
        return am_error_set_errno(error, EPIPE, "process %d has died", agent->pid);
    if (answer.result < 0)
        return am_error_set_errno(error, answer.result, "%s", answer.message);
    if (ret)
        *ret = answer.sample;
    return 0;
}

int agent_run(const Agent *agent, StepFn step, void *userdata, Sample *ret, AmError *error) {
    return agent_begin(agent, step, userdata, error) ?: agent_await(agent, ret, error);
}

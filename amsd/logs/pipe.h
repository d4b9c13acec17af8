#pragma once

/* A LogPipe carries one process's standard output and error to the sink. It is a FIFO in the runtime folder, so that
 * the next amsd can open it too. The app holds it open for reading as well as writing: while there is no amsd it gets
 * no SIGPIPE, and what it prints waits in the pipe. */

#include "amsd/core/clock.h"
#include "amsd/logs/sink.h"

typedef struct LogPipe LogPipe;
typedef struct LogPipes LogPipes;

/* Finds the pipes that an earlier amsd left. All are to be adopted before a new one is made. */
int log_pipes_new(const Config *config, const char *runtime_dir, LogSink *sink, LogPipes **ret, AmError *error);
/* Once every pipe that was handed out is freed. */
void log_pipes_free(LogPipes *pipes);
/* Deletes the package's log, and again once its dying processes have had their last word. */
void log_pipes_forget_package(LogPipes *pipes, const char *package);
/* Whether something is being read that no app holds up. */
bool log_pipes_are_busy(const LogPipes *pipes);
/* Before an exec: logs what has been read. Fails if a thread is stuck, since the exec would wait for it. */
int log_pipes_settle(LogPipes *pipes, AmError *error);

int log_pipe_new(LogPipes *pipes, int64_t sequence, const char *package, const char *process, LogPipe **ret,
                 AmError *error);
/* NULL if the earlier amsd left none for that process. */
LogPipe *log_pipe_adopt(LogPipes *pipes, int64_t sequence);
/* The sequence of one that has yet to be adopted, or -1. */
int64_t log_pipes_next_inherited(const LogPipes *pipes);
/* Leaves the FIFO, unless it is finished, for the next amsd. */
void log_pipe_free(LogPipe *pipe);

const char *log_pipe_path(const LogPipe *pipe);
/* Nothing is read until the pid is known. */
void log_pipe_start(LogPipe *pipe, pid_t pid);
/* The process has been killed. While the pipe is locked even that does not end it, so it counts against a limit. */
void log_pipe_doom(LogPipe *pipe);
/* The process is gone: removes the FIFO, and goes on to read what it left, even after log_pipe_free(). */
void log_pipe_finish(LogPipe *pipe);
/* After that: whether it has been read, or is overdue. If not, `timer` expires when that may have changed. */
bool log_pipe_await_end(LogPipe *pipe, Timer *timer);

/* From the last stack report, which is only the app's word. NULL and 0 where there is none; a hang has no signal. */
const char *log_pipe_backtrace(const LogPipe *pipe);
int log_pipe_crash_signal(const LogPipe *pipe);

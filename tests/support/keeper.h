#pragma once

/* What a test and its keeper say to each other, over a packet socket that is the keeper's standard input. */

#include <stdint.h>

#define KEEPER_DIR_TEMPLATE "/tmp/ams-XXXXXX"

/* Inside that folder. */
#define KEEPER_ROOT "root"
#define KEEPER_LOG "amsd.log"
#define KEEPER_NOTIFY "notify"
#define KEEPER_PRESSURE "pressure" /* the daemon's MEMORY_PRESSURE_WATCH, if the test has made it */

typedef enum KeeperMessageKind {
    KEEPER_READY,          /* to the test, with `dir` */
    KEEPER_START_DAEMON,   /* to the keeper */
    KEEPER_DAEMON_STARTED, /* to the test, with the pid */
    KEEPER_DAEMON_EXITED,  /* to the test, with the wait status */
    KEEPER_AWAIT_EMPTY,    /* to the keeper */
    KEEPER_EMPTY,          /* to the test: no descendant is left */
    KEEPER_PASSED,         /* to the keeper: the log is of no interest */
} KeeperMessageKind;

typedef struct KeeperMessage {
    KeeperMessageKind kind;
    int32_t value;
    char dir[sizeof(KEEPER_DIR_TEMPLATE)];
} KeeperMessage;

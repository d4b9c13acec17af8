#pragma once

/* What the tests of providers share. sample/ is the library of all their packages. */

#include <libapp/app.h>
#include <stdio.h>

#include "base/util.h"
#include "tests/integration/apps/expect.h"
#include "tests/support/await.h"

#define SAMPLE "org.test.sample"
#define STORE "content://store"
#define ITEMS STORE "/items"
#define BIG STORE "/big"
#define PLAIN "content://plain"

#define READ AM_FLAG_GRANT_READ_URI_PERMISSION
#define WRITE AM_FLAG_GRANT_WRITE_URI_PERMISSION
#define PREFIX AM_FLAG_GRANT_PREFIX_URI_PERMISSION

/* `call` passes `&error` on, which these declare. The first gives its result. */
#define OK(call)                                                              \
    ({                                                                        \
        AM_AUTO_ERROR(error);                                                 \
        const int result_ = (call);                                           \
        cr_assert_geq(result_, 0, "%s: %s", #call, am_error_message(&error)); \
        result_;                                                              \
    })

#define FAILS(call, errnum, cause)                                                                              \
    do {                                                                                                        \
        AM_AUTO_ERROR(error);                                                                                   \
        const int result_ = (call);                                                                             \
        cr_assert(result_ == -(errnum) && error.result == result_ && strstr(am_error_message(&error), (cause)), \
                  "%s gave %d: %s", #call, result_, am_error_message(&error));                                  \
    } while (0)

/* A daemon with the sample package. `settings` are names and values in turn, or NULL. */
Testbed *sample_start(const char *configuration, const char *const *settings);
void sample_install(Testbed *bed, const char *const *settings);
/* Installs the library as `name`, with `head` before its <application> and `components` in it. */
void package_install(Testbed *bed, const char *name, const char *head, const char *components,
                     const char *const *settings);
/* An app that does as it is told. It is also the authority of that name, and has the service .Keeper. */
void agent_install(Testbed *bed, const char *name, const char *head);
/* sample/agent.c has the deeds. */
int agent_do(const char *agent, const char *deed, const char *uri, const char *target, int32_t number, AmError *error);
#define AGENT(agent, deed, uri) agent_do(agent, deed, uri, NULL, 0, &error)

/* Kills the process, and returns when this one knows of that. */
void provider_kill(Testbed *bed, const char *process, const char *uri);
/* One of the counts of the provider "plain". */
int plain_count(const char *name);

/* Columns and texts in turn. */
AmBundle *values_new(const char *const *words);
int insert_texts(const char *uri, const char *const *words, AmError *error);
#define INSERT(uri, ...) insert_texts(uri, ARGS(__VA_ARGS__), &error)
void big_fill(int count);

/* Frees the cursor, and returns how many rows it had left. */
int cursor_drain(AmCursor *cursor, AmError *error);
int rows_count(const char *uri, const AmQuery *query, AmError *error);
/* The rows as "1,a;2,b". */
const char *rows_text(Testbed *bed, const char *uri, const AmQuery *query);

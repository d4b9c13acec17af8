/* A writer makes a seeded series of transactions, with folds under way, and is killed at random. SQLite alone must then
 * read from its files what it gets by running the same series itself. AMS_FOLD_KILLS asks for a longer run. */

#include <criterion/criterion.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "amsd/store/store-private.h"
#include "base/hash.h"
#include "base/util.h"
#include "tests/unit/store/disk.h"

#define DEFAULT_KILLS 25
#define TABLES                                                                                   \
    "CREATE TABLE item (id INTEGER PRIMARY KEY, text TEXT) STRICT;"                              \
    "CREATE INDEX by_text ON item (substr(text, 1, 200)); CREATE TABLE step (n INTEGER) STRICT;" \
    "INSERT INTO step VALUES (0)"
/* More than SQLite's cache holds, so that frames reach the log before their commit. */
#define SPILL "REPLACE INTO item VALUES (0, printf('%.300000c', 's'))"

TestSuite(fold, .init = disk_set_up, .fini = disk_tear_down, .timeout = 600);

typedef struct Script {
    char text[256];
} Script;

static Script script_of(unsigned step) {
    unsigned seed = step;
    const int kind = rand_r(&seed) % 20, id = rand_r(&seed) % 60, size = rand_r(&seed) % (kind == 0 ? 300000 : 20000);
    Script script;

    if (kind == 1)
        snprintf(script.text, sizeof(script.text), "DELETE FROM item WHERE id %% 3 = %d; UPDATE step SET n = %u",
                 id % 3, step);
    else
        snprintf(script.text, sizeof(script.text),
                 "REPLACE INTO item VALUES (%d, '%u' || printf('%%.%dc', '%c')); UPDATE step SET n = %u", id, step,
                 size, 'a' + step % 26, step);
    return script;
}

static int writer_run(Store *store, const char *script, StoreDurability durability, bool commits) {
    AM_AUTO(StoreTransaction) transaction = NULL;
    int r = store_begin(store, durability, &transaction, NULL);

    if (r >= 0)
        r = store_run_script(store, script, NULL);
    return r < 0 || !commits ? r : store_commit(AM_TAKE(transaction), NULL);
}

/* What happens between the steps, and leaves the rows as they are. */
static void writer_meddle(Store *store, unsigned *seed) {
    const int roll = rand_r(seed) % 40;

    if (roll < 8)
        store_settle(store);
    else if (roll < 16)
        store->syncer.fold_at = 0;
    else if (roll == 16)
        (void)writer_run(store, SPILL, STORE_LAZY, false);
    else if (roll == 17)
        (void)SQL_RUN(store, NULL, "VACUUM");
    else if (roll == 18)
        disk_limit_files((size_t)rand_r(seed) % 500000);
}

/* Returns only if something fails. */
static void writer_main(_Atomic unsigned *n_done, unsigned seed) {
    const char *const *const steps[] = {store_schema.steps[0], (const char *const[]){TABLES, NULL}};
    AM_AUTO(AmLooper) looper = NULL;
    Store *store = NULL;

    if (prctl(PR_SET_PDEATHSIG, SIGKILL) < 0 || store_open_with_schema("db", &(Schema){steps, 2}, &store, NULL) < 0 ||
        store_is_new(store) != (*n_done == 0) || am_looper_prepare(&looper, NULL) < 0 ||
        store_attach(store, looper, NULL) < 0)
        return;
    for (;;) {
        writer_meddle(store, &seed);
        const int r =
            writer_run(store, script_of(*n_done + 1).text, rand_r(&seed) % 4 ? STORE_LAZY : STORE_DURABLE, true);

        if (r >= 0)
            ++*n_done;
        else if (r == -ENOSPC)
            disk_limit_files(SIZE_MAX);
        else
            return;
    }
}

static int hash_row(void *userdata, int n_columns, char **values, UNUSED char **names) {
    uint64_t *hash = userdata;

    for (int i = 0; i < n_columns; i++)
        *hash = hash_bytes(*hash, values[i], strlen(values[i]) + 1);
    return 0;
}

static uint64_t hash_answer(sqlite3 *db, const char *sql) {
    uint64_t hash = HASH_START;

    cr_assert_eq(sqlite3_exec(db, sql, hash_row, &hash, NULL), SQLITE_OK, "%s", sqlite3_errmsg(db));
    return hash;
}

static void assert_same(sqlite3 *db, sqlite3 *model, const char *sql, unsigned step) {
    cr_assert_eq(hash_answer(db, sql), hash_answer(model, sql), "%s differs after step %u", sql, step);
}

Test(fold, sqlite_reads_every_commit_and_nothing_else_after_a_kill_at_any_time) {
    _Atomic unsigned *n_done = mmap(NULL, sizeof(*n_done), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    const long n_kills = strtol(getenv("AMS_FOLD_KILLS") ?: "0", NULL, 10) ?: DEFAULT_KILLS;
    unsigned seed = 1, n_modelled = 0;
    sqlite3 *model, *db;

    cr_assert_eq(sqlite3_open(":memory:", &model), SQLITE_OK);
    hash_answer(model, TABLES);
    for (long round = 0; round < n_kills; round++) {
        const unsigned goal = *n_done + 1 + (unsigned)rand_r(&seed) % 40;
        const pid_t writer = fork();
        int status;

        cr_assert_geq(writer, 0);
        if (writer == 0) {
            writer_main(n_done, seed);
            _exit(EXIT_FAILURE);
        }
        for (; *n_done < goal; usleep(100))
            cr_assert_eq(waitpid(writer, NULL, WNOHANG), 0, "the writer has failed after step %u", *n_done);
        cr_assert(kill(writer, SIGKILL) == 0 && waitpid(writer, &status, 0) == writer && WIFSIGNALED(status));

        /* Now and then SQLite also folds the log itself, as an administrator's shell does. */
        cr_assert_eq(sqlite3_open("db", &db), SQLITE_OK);
        sqlite3_db_config(db, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, round % 4 != 0, NULL);
        while (n_modelled < *n_done)
            hash_answer(model, script_of(++n_modelled).text);
        /* The kill may have come between a commit and its count. */
        if (hash_answer(db, "SELECT n FROM step") != hash_answer(model, "SELECT n FROM step"))
            hash_answer(model, script_of(++n_modelled).text);
        *n_done = n_modelled;
        assert_same(db, model, "SELECT * FROM step; SELECT * FROM item ORDER BY id", n_modelled);
        assert_same(db, model, "PRAGMA integrity_check", n_modelled);
        sqlite3_close(db);
    }
    sqlite3_close(model);
    munmap(n_done, sizeof(*n_done));
}

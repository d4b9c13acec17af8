/* The tables, and the steps by which an older database reaches them. docs/formats.md says what each table holds. A
 * version that has been released never changes: a change is a new step at the end of the list. */

#include "amsd/store/store-private.h"
#include "base/util.h"

static const char *const version_1[] = {
    "CREATE TABLE store_state ("
    "  durable_commits INTEGER NOT NULL,"
    "  tables_hash INTEGER NOT NULL"
    ") STRICT;"
    "INSERT INTO store_state VALUES (0, 0)",

    "CREATE TABLE install_counters ("
    "  next_serial INTEGER NOT NULL,"
    "  next_uid INTEGER NOT NULL"
    ") STRICT;"
    "INSERT INTO install_counters VALUES (0, 0)",

    /* An upgrade keeps this row, so a row that refers to it lasts until the uninstall. */
    "CREATE TABLE package ("
    "  name TEXT PRIMARY KEY,"
    "  serial INTEGER NOT NULL,"
    "  uid INTEGER NOT NULL CHECK (uid > 0),"
    "  gid INTEGER NOT NULL,"
    "  library TEXT,"
    "  process TEXT NOT NULL,"
    "  application_class TEXT,"
    "  persistent INTEGER NOT NULL,"
    "  fresh_exec INTEGER NOT NULL,"
    "  stopped INTEGER NOT NULL,"
    "  enabled INTEGER NOT NULL,"
    "  override INTEGER NOT NULL"
    ") STRICT, WITHOUT ROWID",

    "CREATE TABLE defined_permission ("
    "  name TEXT NOT NULL UNIQUE,"
    "  package TEXT NOT NULL REFERENCES package ON DELETE CASCADE,"
    "  normal INTEGER NOT NULL"
    ") STRICT;"
    "CREATE INDEX defined_permission_package ON defined_permission (package)",

    "CREATE TABLE used_permission ("
    "  package TEXT NOT NULL REFERENCES package ON DELETE CASCADE,"
    "  name TEXT NOT NULL,"
    "  override INTEGER NOT NULL,"
    "  PRIMARY KEY (package, name)"
    ") STRICT, WITHOUT ROWID;"
    "CREATE INDEX used_permission_granted ON used_permission (name) WHERE override = 1",

    "CREATE TABLE granted_group ("
    "  package TEXT NOT NULL REFERENCES package ON DELETE CASCADE,"
    "  gid INTEGER NOT NULL,"
    "  PRIMARY KEY (package, gid)"
    ") STRICT, WITHOUT ROWID",

    /* No reference to the package: the row is what keeps an uninstalled one from coming back. */
    "CREATE TABLE preinstalled ("
    "  package TEXT PRIMARY KEY,"
    "  fingerprint INTEGER NOT NULL,"
    "  serial INTEGER NOT NULL"
    ") STRICT, WITHOUT ROWID",

    /* An upgrade replaces these rows, and all that refer to them. */
    "CREATE TABLE component ("
    "  id INTEGER PRIMARY KEY,"
    "  package TEXT NOT NULL REFERENCES package ON DELETE CASCADE,"
    "  kind TEXT NOT NULL CHECK (kind IN ('service', 'receiver', 'provider', 'activity')),"
    "  class TEXT NOT NULL,"
    "  process TEXT NOT NULL,"
    "  permission TEXT,"
    "  exported INTEGER NOT NULL,"
    "  enabled INTEGER NOT NULL,"
    "  override INTEGER NOT NULL,"
    "  isolated INTEGER NOT NULL,"
    "  line INTEGER NOT NULL,"
    "  read_permission TEXT,"
    "  write_permission TEXT,"
    "  grant_uri_permissions INTEGER NOT NULL,"
    "  launch_mode INTEGER NOT NULL,"
    "  task_affinity TEXT,"
    "  alias_target TEXT"
    ") STRICT;"
    "CREATE INDEX component_package ON component (package)",

    "CREATE TABLE filter ("
    "  id INTEGER PRIMARY KEY,"
    "  component INTEGER NOT NULL REFERENCES component ON DELETE CASCADE,"
    "  priority INTEGER NOT NULL"
    ") STRICT;"
    "CREATE INDEX filter_component ON filter (component)",

    "CREATE TABLE filter_rule ("
    "  filter INTEGER NOT NULL REFERENCES filter ON DELETE CASCADE,"
    "  position INTEGER NOT NULL,"
    "  part INTEGER NOT NULL,"
    "  text TEXT NOT NULL,"
    "  detail INTEGER NOT NULL,"
    "  PRIMARY KEY (filter, position)"
    ") STRICT, WITHOUT ROWID",

    "CREATE TABLE authority ("
    "  component INTEGER NOT NULL REFERENCES component ON DELETE CASCADE,"
    "  position INTEGER NOT NULL,"
    "  name TEXT NOT NULL UNIQUE,"
    "  PRIMARY KEY (component, position)"
    ") STRICT, WITHOUT ROWID",

    "CREATE TABLE provider_path ("
    "  component INTEGER NOT NULL REFERENCES component ON DELETE CASCADE,"
    "  is_grant INTEGER NOT NULL,"
    "  position INTEGER NOT NULL,"
    "  pattern TEXT NOT NULL,"
    "  pattern_kind INTEGER NOT NULL,"
    "  read_permission TEXT,"
    "  write_permission TEXT,"
    "  PRIMARY KEY (component, is_grant, position)"
    ") STRICT, WITHOUT ROWID",

    /* No reference to the package: a process may outlast it. */
    "CREATE TABLE process ("
    "  sequence INTEGER PRIMARY KEY,"
    "  name TEXT NOT NULL,"
    "  package TEXT NOT NULL,"
    "  package_serial INTEGER NOT NULL,"
    "  pid INTEGER NOT NULL,"
    "  birth TEXT NOT NULL,"
    "  uid INTEGER NOT NULL"
    ") STRICT",

    "CREATE TABLE process_exit ("
    "  id INTEGER PRIMARY KEY,"
    "  package TEXT NOT NULL REFERENCES package ON DELETE CASCADE,"
    "  process TEXT NOT NULL,"
    "  time INTEGER NOT NULL,"
    "  pid INTEGER NOT NULL,"
    "  reason INTEGER NOT NULL,"
    "  status INTEGER NOT NULL,"
    "  signal INTEGER NOT NULL,"
    "  description TEXT NOT NULL,"
    "  backtrace TEXT"
    ") STRICT;"
    "CREATE INDEX process_exit_package ON process_exit (package)",

    "CREATE TABLE bad_process ("
    "  name TEXT PRIMARY KEY,"
    "  package TEXT NOT NULL REFERENCES package ON DELETE CASCADE,"
    "  deaths INTEGER NOT NULL,"
    "  last_cause TEXT"
    ") STRICT, WITHOUT ROWID",

    "CREATE TABLE started_service ("
    "  name TEXT PRIMARY KEY,"
    "  package TEXT NOT NULL REFERENCES package ON DELETE CASCADE,"
    "  start_mode INTEGER NOT NULL,"
    "  last_start_id INTEGER NOT NULL,"
    "  epoch INTEGER NOT NULL"
    ") STRICT, WITHOUT ROWID;"
    "CREATE INDEX started_service_package ON started_service (package)",

    "CREATE TABLE service_start ("
    "  service TEXT NOT NULL REFERENCES started_service ON DELETE CASCADE,"
    "  id INTEGER NOT NULL,"
    "  attempts INTEGER NOT NULL,"
    "  completions INTEGER NOT NULL,"
    "  intent BLOB NOT NULL,"
    "  PRIMARY KEY (service, id)"
    ") STRICT",

    /* A grant that an intent carries lasts as long as the record `carrier_id` of the component `carrier`. */
    "CREATE TABLE uri_grant ("
    "  id INTEGER PRIMARY KEY,"
    "  holder TEXT NOT NULL REFERENCES package ON DELETE CASCADE,"
    "  provider_package TEXT NOT NULL REFERENCES package ON DELETE CASCADE,"
    "  uri TEXT NOT NULL,"
    "  is_write INTEGER NOT NULL,"
    "  is_prefix INTEGER NOT NULL,"
    "  granter_uid INTEGER NOT NULL,"
    "  granter_package TEXT,"
    "  origin_uid INTEGER NOT NULL,"
    "  origin_package TEXT REFERENCES package ON DELETE CASCADE,"
    "  carrier TEXT,"
    "  carrier_id INTEGER NOT NULL"
    ") STRICT",

    "CREATE TABLE boot (id TEXT NOT NULL) STRICT",

    "CREATE TABLE receipt ("
    "  id INTEGER PRIMARY KEY CHECK (id = 1),"
    "  uid INTEGER NOT NULL,"
    "  pid INTEGER NOT NULL,"
    "  thread INTEGER NOT NULL,"
    "  time INTEGER NOT NULL,"
    "  result INTEGER NOT NULL"
    ") STRICT",

    /* No reference to the sender's package: what it was promised outlasts it. */
    "CREATE TABLE broadcast ("
    "  id INTEGER PRIMARY KEY,"
    "  sender_uid INTEGER NOT NULL,"
    "  sender_package TEXT,"
    "  intent BLOB NOT NULL,"
    "  sender_pid INTEGER NOT NULL,"
    "  result BLOB,"
    "  sender_standing INTEGER NOT NULL"
    ") STRICT",

    "CREATE TABLE broadcast_delivery ("
    "  broadcast INTEGER NOT NULL REFERENCES broadcast ON DELETE CASCADE,"
    "  position INTEGER NOT NULL,"
    "  receiver TEXT NOT NULL,"
    "  PRIMARY KEY (broadcast, position)"
    ") STRICT, WITHOUT ROWID",

    "CREATE TABLE sticky_broadcast ("
    "  id INTEGER PRIMARY KEY,"
    "  sender_uid INTEGER NOT NULL,"
    "  sender_package TEXT REFERENCES package ON DELETE CASCADE,"
    "  intent BLOB NOT NULL,"
    "  sender_standing INTEGER NOT NULL"
    ") STRICT",

    "CREATE TABLE stack_state ("
    "  last_task_id INTEGER NOT NULL,"
    "  yielder INTEGER NOT NULL"
    ") STRICT;"
    "INSERT INTO stack_state VALUES (0, 0)",

    /* No reference to a package here or below: whoever waits for an activity of one that has gone is owed a result. */
    "CREATE TABLE task ("
    "  id INTEGER PRIMARY KEY,"
    "  position INTEGER NOT NULL,"
    "  package TEXT NOT NULL,"
    "  affinity TEXT NOT NULL,"
    "  intent BLOB NOT NULL"
    ") STRICT",

    "CREATE TABLE activity ("
    "  id INTEGER PRIMARY KEY,"
    "  task INTEGER NOT NULL REFERENCES task ON DELETE CASCADE,"
    "  position INTEGER NOT NULL,"
    "  name TEXT NOT NULL,"
    "  package_serial INTEGER NOT NULL,"
    "  starter_uid INTEGER NOT NULL,"
    "  starter_package TEXT,"
    "  result_to INTEGER NOT NULL,"
    "  request_code INTEGER NOT NULL,"
    "  last_delivery INTEGER NOT NULL,"
    "  finishing INTEGER NOT NULL,"
    "  restorable INTEGER NOT NULL,"
    "  intent BLOB NOT NULL,"
    "  state BLOB NOT NULL"
    ") STRICT;"
    "CREATE INDEX activity_task ON activity (task)",

    "CREATE TABLE activity_delivery ("
    "  activity INTEGER NOT NULL REFERENCES activity ON DELETE CASCADE,"
    "  number INTEGER NOT NULL,"
    "  request_code INTEGER NOT NULL,"
    "  result_code INTEGER NOT NULL,"
    "  intent BLOB NOT NULL,"
    "  PRIMARY KEY (activity, number)"
    ") STRICT",

    NULL,
};

static const char *const *const steps[] = {version_1};

const Schema store_schema = {.steps = steps, .version = (int)ARRAY_SIZE(steps)};

-- A row or more for each table, as an amsd with schema version 1 writes them. Each intent is action GO with the string
-- extra key=value.
UPDATE install_counters SET next_serial = 3, next_uid = 70002;
INSERT INTO package (name, serial, uid, gid, library, process, application_class, persistent, fresh_exec, stopped, enabled, override) VALUES
    ('org.a', 1, 70000, 70000, 'liba.so', 'org.a', 'org.a.App', 0, 0, 0, 1, 0),
    ('org.b', 2, 70001, 70001, NULL, 'org.b', NULL, 0, 1, 1, 1, 2);
INSERT INTO defined_permission (name, package, normal) VALUES ('P', 'org.a', 0), ('N', 'org.a', 1);
INSERT INTO used_permission (package, name, override) VALUES ('org.b', 'P', 1), ('org.b', 'N', 2);
INSERT INTO granted_group (package, gid) VALUES ('org.a', 44);
INSERT INTO preinstalled (package, fingerprint, serial) VALUES ('org.a', -5, 1);
INSERT INTO component (id, package, kind, class, process, permission, exported, enabled, override, isolated, line, read_permission, write_permission, grant_uri_permissions, launch_mode, task_affinity, alias_target) VALUES
    (1, 'org.a', 'service', 'org.a.S', 'org.a:s', 'P', 1, 1, 0, 0, 3, NULL, NULL, 0, 0, NULL, NULL),
    (2, 'org.a', 'receiver', 'org.a.R', 'org.a', NULL, 1, 1, 0, 0, 4, NULL, NULL, 0, 0, NULL, NULL),
    (3, 'org.a', 'provider', 'org.a.P', 'org.a', NULL, 1, 1, 0, 0, 5, 'N', 'P', 0, 0, NULL, NULL),
    (4, 'org.a', 'activity', 'org.a.A', 'org.a', NULL, 1, 1, 0, 0, 6, NULL, NULL, 0, 2, 'org.a', NULL),
    (5, 'org.a', 'activity', 'org.a.Alias', 'org.a', NULL, 1, 0, 1, 0, 7, NULL, NULL, 0, 2, 'org.a', 'org.a.A');
INSERT INTO filter (id, component, priority) VALUES (1, 2, 7);
INSERT INTO filter_rule (filter, position, part, text, detail) VALUES (1, 0, 0, 'GO', 0);
INSERT INTO authority (component, position, name) VALUES (3, 0, 'a');
INSERT INTO provider_path (component, is_grant, position, pattern, pattern_kind, read_permission, write_permission) VALUES
    (3, 0, 0, '/private', 1, 'P', 'P'),
    (3, 1, 0, '/shared', 1, NULL, NULL);
INSERT INTO process (sequence, name, package, package_serial, pid, birth, uid) VALUES (9, 'org.a', 'org.a', 1, 4242, '0123456789abcdef0123456789abcdef 100', 70000);
INSERT INTO process_exit (id, package, process, time, pid, reason, status, signal, description, backtrace) VALUES (1, 'org.a', 'org.a:s', 1700000000000000, 4200, 5, -1, 11, 'it crashed', 'main');
INSERT INTO bad_process (name, package, deaths, last_cause) VALUES ('org.a:s', 'org.a', 16, 'it crashed');
INSERT INTO started_service (name, package, start_mode, last_start_id, epoch) VALUES ('org.a/.S', 'org.a', 3, 1, 5);
INSERT INTO service_start (service, id, attempts, completions, intent) VALUES ('org.a/.S', 1, 1, 0, x'010000004000000002000000474F0000FFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFF000000000000000001000000030000006B657900090000000500000076616C7565000000');
INSERT INTO uri_grant (id, holder, provider_package, uri, is_write, is_prefix, granter_uid, granter_package, origin_uid, origin_package, carrier, carrier_id) VALUES (1, 'org.b', 'org.a', 'content://a/shared/1', 0, 0, 70000, 'org.a', 70000, 'org.a', NULL, 0);
INSERT INTO boot (id) VALUES ('0123456789abcdef0123456789abcdef');
INSERT INTO receipt (id, uid, pid, thread, time, result) VALUES (1, 70000, 4242, 4243, 1000000, 1);
INSERT INTO broadcast (id, sender_uid, sender_package, intent, sender_pid, result, sender_standing) VALUES (1, 70001, 'org.b', x'010000004000000002000000474F0000FFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFF000000000000000001000000030000006B657900090000000500000076616C7565000000', 4300, NULL, 0);
INSERT INTO broadcast_delivery (broadcast, position, receiver) VALUES (1, 1, 'org.a/.R');
INSERT INTO sticky_broadcast (id, sender_uid, sender_package, intent, sender_standing) VALUES (1, 70000, 'org.a', x'010000004000000002000000474F0000FFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFF000000000000000001000000030000006B657900090000000500000076616C7565000000', 0);
INSERT INTO stack_state (last_task_id, yielder) VALUES (4, 1);
INSERT INTO task (id, position, package, affinity, intent) VALUES (1, 1, 'org.a', 'org.a', x'010000004000000002000000474F0000FFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFF000000000000000001000000030000006B657900090000000500000076616C7565000000');
INSERT INTO activity (id, task, position, name, package_serial, starter_uid, starter_package, result_to, request_code, last_delivery, finishing, restorable, intent, state) VALUES (7, 1, 2, 'org.a/.A', 1, 70001, 'org.b', 0, 0, 1, 0, 1, x'010000004000000002000000474F0000FFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFF000000000000000001000000030000006B657900090000000500000076616C7565000000', x'01000000030000006B657900090000000500000076616C7565000000');
INSERT INTO activity_delivery (activity, number, request_code, result_code, intent) VALUES (7, 1, 3, -1, x'010000004000000002000000474F0000FFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFF000000000000000001000000030000006B657900090000000500000076616C7565000000');

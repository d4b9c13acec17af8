#pragma once

/* Where amsd's objects are in the hub. Apps outlive an upgrade of amsd, so a number never changes its meaning; for the
 * same reason the interfaces in amsd/ grow only at their ends. */
typedef enum DaemonSlot {
    SLOT_ACTIVITY_MANAGER = 0,
    SLOT_PROCESS_CONTROL = 1,
    SLOT_EVENT_SOURCE = 2,
    SLOT_PACKAGE_MANAGER = 3,
    SLOT_ACTIVE_SERVICES = 4,
    SLOT_BROADCASTS = 5,
    SLOT_PROVIDERS = 6,
    SLOT_SERVICE_MANAGER = 7,
    SLOT_INSPECTOR = 8,
    SLOT_LOGS = 9,
    SLOT_DAEMON = 10,
    SLOT_ACTIVITY_TASKS = 11,
    SLOT_WINDOW_MANAGER = 12,
} DaemonSlot;

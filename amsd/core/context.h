#pragma once

#include "amsd/core/clock.h"
#include "amsd/core/config.h"
#include "amsd/core/events.h"
#include "amsd/core/quota.h"
#include "amsd/core/receipts.h"
#include "amsd/registry/registry.h"
#include "amsd/store/store.h"

typedef struct Grants Grants;

/* What every manager stands on. It outlives them all. */
typedef struct Context {
    Config config;
    Quota budget;
    Clock *clock;
    EventLog *events;
    Store *store;
    Receipts *receipts;
    Registry *registry;
    Grants *grants; /* only for the component managers */
} Context;

#pragma once

/* A client's end of one binding. It only notes what it hears, and fails the test when that is out of order. */

#include <libapp/connection.h>

#include "tests/unit/managers/fake-app.h"
#include "tests/unit/managers/trace.h"

typedef struct FakeBinding {
    Caller caller;
    FakeApp *client; /* NULL for a program that is no app, and after the client's death */
    AmIntent *intent;
    AmBindFlags flags;
    AmBinder *endpoint;

    Trace heard;
    bool answered; /* with `binder`, which may be NULL */
    AmBinder *binder;
    AmError error; /* the last that it has heard */
    bool died;
    bool orphaned;  /* its client is dead, and amsd has yet to hear of it */
    bool forgotten; /* it has yet to be restated to a new amsd */
    struct FakeBinding *prev, *next;
} FakeBinding;

extern FakeBinding *fake_bindings;

#define ASSERT_HEARD(binding, wanted) ASSERT_TRACE_OF(&(binding)->heard, wanted)

/* NULL if amsd refuses it. */
FakeBinding *fake_bind(const Caller *caller, const AmIntent *intent, AmBindFlags flags, AmError *error);
/* Frees it. */
void fake_unbind(FakeBinding *binding);
/* Tells amsd of the client's death, which frees the binding, or restates it. False if there is nothing to do. */
bool fake_binding_step(FakeBinding *binding);

void fake_bindings_orphan(const FakeApp *client);
/* For when amsd is gone. */
void fake_bindings_forget(void);

#pragma once

#include <libapp/macros.h>

/* Where a signal handler runs once the thread's own stack has overflowed. It takes no memory until then. */
typedef struct SignalStack SignalStack;

/* Gives the calling thread one. NULL if it has one already, such as a sanitizer's, or if there is no room. */
SignalStack *signal_stack_new(void);
/* On the same thread. */
void signal_stack_free(SignalStack *stack);
AM_DEFINE_CLEANUP(SignalStack, signal_stack_free);

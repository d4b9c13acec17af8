#include "base/signal-stack.h"

#include <signal.h>
#include <sys/mman.h>

/* Room for two signal frames with the largest register sets, and for an unwinder. */
#define SIGNAL_STACK_SIZE ((size_t)64 * 1024)

SignalStack *signal_stack_new(void) {
    stack_t present;

    if (sigaltstack(NULL, &present) < 0 || !(present.ss_flags & SS_DISABLE))
        return NULL;

    void *memory =
        mmap(NULL, SIGNAL_STACK_SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0);
    if (memory == MAP_FAILED)
        return NULL;
    if (sigaltstack(&(stack_t){.ss_sp = memory, .ss_size = SIGNAL_STACK_SIZE}, NULL) >= 0)
        return memory;
    munmap(memory, SIGNAL_STACK_SIZE);
    return NULL;
}

void signal_stack_free(SignalStack *stack) {
    if (stack && sigaltstack(&(stack_t){.ss_flags = SS_DISABLE}, NULL) >= 0)
        munmap(stack, SIGNAL_STACK_SIZE);
}

/* Fails each allocation in turn. The leak sanitizer sees to the rest. */

#include <criterion/criterion.h>

#include "amidl/compiler.h"
#include "tests/integration/aidl/mirror.h"
#include "tests/integration/aidl/sample.h"
#include "tests/support/allocation.h"

Test(aidl_memory, a_call_delivers_all_of_its_outputs_or_none) {
    AM_AUTO(AmBinder) mirror = mirror_new();
    AM_AUTO(Everything) a = sample_new(3);
    AM_AUTO(Everything) other = sample_new(4);
    unsigned n = 0, n_failed = 0;

    for (bool injected = true; injected;) {
        AM_AUTO(Everything) b = NULL;
        AM_AUTO(Everything) c = NULL;

        cr_assert_eq(everything_copy(other, &c), 0);
        allocation_fail(++n);
        const int r = imirror_everything(mirror, a, &b, &c, NULL, NULL);
        injected = allocation_stop_failing();

        cr_assert(r == 0 || (injected && r == -ENOMEM), "allocation %u: %d", n, r);
        cr_assert(r < 0 ? !b && !sample_difference(c, other) : !sample_difference(b, a) && !sample_difference(c, a));
        n_failed += r < 0;
    }
    cr_assert_gt(n_failed, 100);
}

Test(aidl_memory, the_compiler_gives_all_of_its_output_or_none) {
    static const char text[] =
        "union U<T> { T a; } interface I { const int X = 1 + 1; U<int> f(in Map<String, I> m); }";
    FILE *diagnostics = fopen("/dev/null", "we");
    unsigned n = 0;

    for (bool injected = true; injected;) {
        const CompilerInput input = {"/nowhere/I.aidl", text, sizeof(text) - 1};
        Compiler compiler = {
            .options = {.inputs = &input, .n_inputs = 1, .output_folder = "out", .diagnostics = diagnostics}};

        allocation_fail(++n);
        const int r = compiler_run(&compiler);
        injected = allocation_stop_failing();

        cr_assert(injected ? r == -ENOMEM && !compiler.outputs : r == 0 && compiler.outputs, "allocation %u", n);
        compiler_deinit(&compiler);
    }
    cr_assert_gt(n, 100);
    fclose(diagnostics);
}

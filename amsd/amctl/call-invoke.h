#pragma once

/* Calls a method of any object by its name, from the account of its interface that amidl put into its stub. That
 * account comes from the app, so it is checked like any other input. Both functions obey the thread's deadline. */

#include <json-c/json.h>
#include <libapp/binder.h>

/* `args` has a word for each `in` and `inout` argument: a String as it is, a number, an enumerator's name, and JSON
 * for a compound type. The result is NULL (JSON's null) for a void method. Where the method has `out` arguments, it is
 * an object with each under its name, and the method's own result under "return". */
int call_invoke(AmBinder *binder, const char *method, size_t n_args, char *const *args, json_object **ret_result,
                AmError *error);
/* An array of {"name", "code", "oneway", "signature"}. */
int call_list_methods(AmBinder *binder, json_object **ret, AmError *error);

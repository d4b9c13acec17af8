/* What cppcheck has to be told, since it reads no system header. */

#define __GNUC__ 12
#define _Noreturn __attribute__((noreturn))
#define TEMP_FAILURE_RETRY(call) (call)

/* The list and table loops, as loops. */
#define DL_FOREACH(head, item) for ((item) = (head); (item); (item) = (item)->next)
#define DL_FOREACH2(head, item, link) for ((item) = (head); (item); (item) = (item)->link)
#define DL_FOREACH_SAFE(head, item, after) \
    for ((item) = (head); (item) && ((after) = (item)->next, 1); (item) = (after))
#define DL_FOREACH_SAFE2(head, item, after, link) \
    for ((item) = (head); (item) && ((after) = (item)->link, 1); (item) = (after))
#define LL_FOREACH DL_FOREACH
#define LL_FOREACH_SAFE DL_FOREACH_SAFE
#define HASH_ITER(handle, head, item, after) \
    for ((item) = (head); (item) && ((after) = (item)->handle.next, 1); (item) = (after))
#define json_object_object_foreach(object, key, value) \
    char *key;                                         \
    json_object *value;                                \
    while (next_member(object, &key, &value))

/* It does not know this one. The stand-in parses after an empty list and after a full one. */
#define __VA_OPT__(...) +0,

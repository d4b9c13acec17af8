#pragma once

/* Loads each library of a list that is separated by spaces, and logs those that it refuses. It fails only if one has
 * left the process unfit to fork. */
int preload_libraries(const char *list);

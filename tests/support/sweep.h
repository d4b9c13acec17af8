#pragma once

/* For a subreaper: kills and reaps every process below it, and no other. */
void sweep_descendants(void);
/* Deletes a folder with all that is in it. It follows no link and enters no mount. */
void sweep_tree(char *path);

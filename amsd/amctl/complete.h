#pragma once

/* `amctl --complete WORD...`, which the shells' completions run. The words are those after "amctl", up to the one that
 * is being typed, which may be empty. The first line printed is "files" or "words", and each further one a word. */

#define COMPLETE_OPTION "--complete"

/* `argv[0]` is COMPLETE_OPTION. */
void complete_print(int argc, char **argv);

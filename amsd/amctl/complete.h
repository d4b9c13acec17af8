#pragma once

/* `amctl --complete WORD...`, which the shells' completions run. The words are those after "amctl", up to the one that
 * is being typed, which may be empty. The first line printed is "files", "words", or "stems" for words that go on,
 * and each further one is a word. */

#define COMPLETE_OPTION "--complete"

/* `argv[0]` is COMPLETE_OPTION. */
void complete_print(int argc, char **argv);

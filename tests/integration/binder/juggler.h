#pragma once

/* The program `juggler` makes objects, its balls, and trades them with others of its kind at random. A ball crosses as
 * its binder and its owner's pid. If a ball cannot be called while its owner lives, the juggler says why and ends. */

#define JUGGLERS 4

typedef enum JugglerCode {
    JUGGLE_PLAY = 1, /* int seed, bool leave, JUGGLERS binders: takes its turns, says "played", and exits if told to */
    JUGGLE_CATCH,    /* ball */
    JUGGLE_FORWARD,  /* ball, binder: throws it on to that juggler */
    JUGGLE_GIVE,     /* -> ball */
    JUGGLE_FINISH,   /* calls and drops every ball that it has, or gets from now on */
    JUGGLE_CENSUS,   /* -> bytes of a Census: `actors` are its own balls, `counted` its calls to those of others */
} JugglerCode;

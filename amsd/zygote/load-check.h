#pragma once

#include "amsd/registry/load-check.h"

/* The whole program, when amsd has started it with LOAD_CHECK_OPTION. */
int load_check_main(int argc, char **argv);

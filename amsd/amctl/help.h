#pragma once

#include "amsd/amctl/verb.h"

void help_print_overview(void);
void help_print_verb(const Verb *verb);

#pragma once

/* Takes the page faults that the start of any app would take. It changes nothing that an app could notice. */
void warm_up(void);

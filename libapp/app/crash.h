#pragma once

/* Makes this process write a stack report (launch.h) to what is now its standard error, before it dies of a crash and
 * when amsd finds it hung. On the main thread, before any code of the package runs. */
void crash_handler_install(void);

#pragma once

/* What amsd makes of a process as it connects. It vouches for that along with the pid, the uid and the package. The
 * values are on the wire. */
typedef enum Standing {
    STANDING_ORDINARY = 0,    /* its uid and its package say all */
    STANDING_ADMIN_GROUP = 1, /* no app, and a member of the administrators' group */
    STANDING_ISOLATED = 2,    /* it has no package, and its uid gives it no right */
} Standing;

/* That of the running method's caller. */
Standing binder_calling_standing(void);

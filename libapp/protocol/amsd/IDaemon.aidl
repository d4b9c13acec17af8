package amsd;

import amsd.RequestId;

/** amsd's own process. For administrators. */
interface IDaemon {
    /** The answer, its version, comes from the new program, when the request is sent again. */
    String reexec(in RequestId id);
}

package amsd;

/** Names a request that must take effect only once, however often it is sent. A thread has one at a time. */
parcelable RequestId {
    int thread;
    /** When it was first sent, in microseconds of CLOCK_MONOTONIC. No two of a thread have the same. */
    long time;
    /** It has been sent before, to an amsd that did not answer. */
    boolean again;
}

package amsd;

/** A record's change of state. */
parcelable LifecycleEvent {
    /** Microseconds on CLOCK_REALTIME. */
    long time;
    /**
     * `daemon`, `package`, `process`, `service`, `binding`, `receiver`, `delivery`, `provider`, `name`, `activity`,
     * `task`, `window`, `trace`, or `events` for a gap.
     */
    String kind;
    String name;
    String state;
    /** 0 where no process is involved yet. */
    int pid;
    @nullable String detail;
}

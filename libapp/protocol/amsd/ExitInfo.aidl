package amsd;

/** How one process ended. */
parcelable ExitInfo {
    /** Microseconds on CLOCK_REALTIME. */
    long time;
    String processName;
    String packageName;
    int pid;
    /** Android's code, and a word for it. */
    int reason;
    String reasonName;
    /** -1 where it did not exit by itself, or that is not known. */
    int status;
    /** 0 where no signal ended it, or that is not known. */
    int signal;
    String description;
    @nullable String backtrace;
}

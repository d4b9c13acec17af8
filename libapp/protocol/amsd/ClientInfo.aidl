package amsd;

/** One who is bound to a service, or holds a provider. */
parcelable ClientInfo {
    int pid;
    /** Null for a program that is no app. */
    @nullable String processName;
    /** As in the events. */
    String state;
    /** False for a binding without auto-create. */
    boolean keepsAlive;
}

package amsd;

parcelable DebugStatus {
    /** The component's: `service`, `activity`, ... */
    String kind;
    /** 0 until the process has loaded its library. */
    int pid;
    /** How the process ended, once it has. */
    @nullable String ending;
    boolean failed;
}

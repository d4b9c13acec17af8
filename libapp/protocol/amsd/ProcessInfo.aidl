package amsd;

parcelable ProcessInfo {
    int pid;
    int uid;
    String processName;
    String packageName;
    /** Why it runs: `starting`, `persistent`, `foreground`, `visible`, `perceptible`, `service`, `cached`, ... */
    String state;
    int adj;
}

package amsd;

/** The binder calls between a process and others, since it started. */
parcelable CallCount {
    int pid;
    long received;
    long sent;
}

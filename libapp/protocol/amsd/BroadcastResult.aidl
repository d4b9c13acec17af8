package amsd;

/** What the receivers of an ordered broadcast hand on. */
parcelable BroadcastResult {
    int code;
    @nullable String data;
    @nullable Bundle extras;
    boolean aborted;
}

package amsd;

/** What came of the start of an activity. */
parcelable StartReport {
    String name;
    long task;
    /** `created`; `delivered` to an instance that was there; or `fronted`, where only its task was moved. */
    String outcome;
}

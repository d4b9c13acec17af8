package amsd;

/** Whether an intent reaches a component, or passes one of its filters. */
parcelable Verdict {
    String name;
    /** Counted from 1 in the manifest's order; 0 for the component as a whole. */
    int filter;
    boolean matches;
    @nullable String reason;
}

package amsd;

parcelable BatchResult {
    /** Only for an insert. */
    @nullable Uri uri;
    long count;
}

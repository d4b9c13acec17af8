package amsd;

parcelable ContentChange {
    Uri uri;
    /** AmChangeFlags. */
    int flags;
}

package amsd;

/** A result or a new intent. */
parcelable ActivityDelivery {
    /** Rises with each of an activity's. */
    long number;
    /** Negative for a new intent. */
    int requestCode;
    int resultCode;
    @nullable Intent intent;
}

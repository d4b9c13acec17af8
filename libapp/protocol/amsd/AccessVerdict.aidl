package amsd;

/** A permission that a provider's host may remember. */
parcelable AccessVerdict {
    /** It holds for as long as the file from openRightsEpoch starts with this number. */
    long epoch;
    /** It holds for each of the provider's URIs. */
    boolean everyUri;
}

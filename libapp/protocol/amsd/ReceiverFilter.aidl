package amsd;

import amsd.IntentFilter;

/** One registration of a receiver. */
parcelable ReceiverFilter {
    IntentFilter filter;
    boolean exported;
    /** What a sender must hold. */
    @nullable String permission;
}

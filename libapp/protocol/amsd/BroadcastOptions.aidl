package amsd;

import amsd.BroadcastResult;

parcelable BroadcastOptions {
    /** What a receiver must hold. */
    @nullable String permission;
    boolean sticky;
    /** With this the broadcast is ordered. */
    @nullable BroadcastResult initial;
    /** Asks for remarks: sentences for a person, if it has no receiver or passes over a stopped package. */
    boolean explain;
}

package amsd;

import amsd.BroadcastResult;

parcelable BroadcastOptions {
    /** What a receiver must hold. */
    @nullable String permission;
    boolean sticky;
    /** With this the broadcast is ordered. */
    @nullable BroadcastResult initial;
}

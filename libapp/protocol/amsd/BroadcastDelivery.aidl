package amsd;

import amsd.BroadcastResult;

/** A broadcast on its way to one receiver. */
parcelable BroadcastDelivery {
    Intent intent;
    /** Null unless the broadcast is ordered. */
    @nullable BroadcastResult result;
    /** For IBroadcasts.finishDelivery; 0 where amsd does not wait for the receiver. */
    long ticket;
    /** Unless it is 0, the receiver passes it to IBroadcasts.acknowledge, and gets more broadcasts for that. */
    long progress;
    /** An earlier amsd may have delivered it already. */
    boolean repeat;
    /** It is sticky, and was sent before the receiver registered. */
    boolean initialSticky;
}

package amsd;

import amsd.BroadcastOptions;
import amsd.BroadcastReport;
import amsd.BroadcastResult;
import amsd.Failure;
import amsd.IFinalReceiver;
import amsd.IIntentReceiver;
import amsd.IntentFilter;
import amsd.ReceiverFilter;
import amsd.RequestId;

interface IBroadcasts {
    /** Returns the remarks once the broadcast is queued, and what it owes manifest receivers is stored. */
    String[] sendBroadcast(in @nullable RequestId id, in Intent intent, in @nullable BroadcastOptions options,
                           @nullable IFinalReceiver finalReceiver);
    /** Returns once every manifest receiver has finished, and in an ordered broadcast every other. */
    BroadcastReport sendBroadcastAndWait(in @nullable RequestId id, in Intent intent,
                                         in @nullable BroadcastOptions options);

    /** Returns whether there was one. */
    boolean removeSticky(in @nullable RequestId id, in Intent intent);
    @nullable Intent peekSticky(in IntentFilter filter);

    /** Adds a filter to the receiver, delivers the sticky broadcasts that match it, and returns the first of them. */
    @nullable Intent registerReceiver(IIntentReceiver receiver, in ReceiverFilter filter);
    /** For a receiver that was registered with an earlier amsd. Stating it again changes nothing. */
    void restateReceiver(IIntentReceiver receiver, in ReceiverFilter[] filters);
    /** `begun` is the last ticket that the receiver has begun on, and so will finish. It finishes no later one. */
    oneway void unregisterReceiver(IIntentReceiver receiver, long begun);

    oneway void acknowledge(IIntentReceiver receiver, long progress);
    /** A ticket that has expired, or is not the caller's, is passed over. */
    oneway void finishDelivery(long ticket, in @nullable BroadcastResult result, in @nullable Failure failure);
}

package amsd;

import amsd.BroadcastDelivery;
import amsd.Failure;

/** A registered receiver, served on its own looper. */
oneway interface IIntentReceiver {
    void deliver(in BroadcastDelivery delivery);
    /** There is a gap in its broadcasts here, or may be. */
    void missed(in Failure cause);
}

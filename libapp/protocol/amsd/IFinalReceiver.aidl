package amsd;

import amsd.BroadcastResult;
import amsd.Failure;

/** Hears how one broadcast ended. If amsd lets go of it uncalled, the outcome is lost. */
oneway interface IFinalReceiver {
    /** `failure` is that of the first receiver that failed. */
    void completed(in BroadcastResult result, in @nullable Failure failure);
}

package amsd;

import amsd.BroadcastResult;
import amsd.Failure;

/** How a piece of work ended. IApplicationThread says which fields each kind fills. */
parcelable WorkResult {
    @nullable Failure failure;
    int value;
    @nullable IBinder binder;
    @nullable BroadcastResult broadcast;
    @nullable Bundle state;
}

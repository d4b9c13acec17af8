package amsd;

import amsd.ActivityStage;

/** An instance of an activity, as its host restates it to a new amsd. */
parcelable ActivitySnapshot {
    IBinder token;
    ActivityStage stage;
    long lastDelivery;
    /** What one that is stopped has saved. */
    @nullable Bundle state;
}

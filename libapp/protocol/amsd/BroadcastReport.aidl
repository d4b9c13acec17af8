package amsd;

import amsd.BroadcastResult;

parcelable BroadcastReport {
    BroadcastResult result;
    /** See BroadcastOptions.explain. */
    String[] remarks;
}

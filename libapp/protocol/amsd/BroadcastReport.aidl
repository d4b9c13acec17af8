package amsd;

import amsd.BroadcastResult;
import amsd.Failure;

parcelable BroadcastReport {
    BroadcastResult result;
    /** That of the first receiver that could not be run to its end. */
    @nullable Failure failure;
    /** See BroadcastOptions.explain. */
    String[] remarks;
}

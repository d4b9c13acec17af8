package amsd;

import amsd.ComponentStatus;

parcelable Explanation {
    ComponentStatus status;
    /** Whole sentences. */
    String[] reasons;
}

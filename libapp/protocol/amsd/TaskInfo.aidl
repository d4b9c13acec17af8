package amsd;

import amsd.ComponentStatus;

parcelable TaskInfo {
    long id;
    String packageName;
    /** The top first. */
    ComponentStatus[] activities;
}

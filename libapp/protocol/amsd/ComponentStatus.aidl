package amsd;

import amsd.ClientInfo;

/**
 * A record of an activity, a window, a service, a receiver that is registered or has deliveries, a sticky broadcast, a
 * provider or a name.
 */
parcelable ComponentStatus {
    String kind;
    String name;
    /** As in the events. */
    String state;
    /** 0 where it has no process. */
    int pid;
    boolean started;
    boolean foreground;
    /** Starts, deliveries or requests that it still owes. */
    int pending;
    ClientInfo[] clients;
    /** Microseconds until the next attempt to bring it up; -1 where none is planned. */
    long retryIn = -1;
    @nullable String lastFailure;
}

package amsd;

import amsd.PublishedBinder;

/** A running service, as its host restates it to a new amsd. */
parcelable ServiceSnapshot {
    long token;
    String name;
    /** The last start for which on_start has returned, and what it returned; 0 if there was none. */
    int lastStartId;
    int startMode;
    boolean foreground;
    PublishedBinder[] published;
}

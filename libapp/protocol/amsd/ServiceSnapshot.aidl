package amsd;

/** A running service, as its host restates it to a new amsd. */
parcelable ServiceSnapshot {
    parcelable Published {
        Intent intent;
        @nullable IBinder binder;
        /** on_bind or on_rebind has run, and no on_unbind since. */
        boolean bound;
        boolean wantsRebind;
    }

    long token;
    String name;
    /** The last start for which on_start has returned, and what it returned; 0 if there was none. */
    int lastStartId;
    int startMode;
    boolean foreground;
    Published[] published;
}

package amsd;

/** What a service's on_bind returned for one intent. */
parcelable PublishedBinder {
    Intent intent;
    @nullable IBinder binder;
    /** on_bind or on_rebind has run, and no on_unbind since. */
    boolean bound;
    boolean wantsRebind;
}

package amsd;

parcelable BindReceipt {
    /** The service, as `package/.Class`. */
    String name;
    /** The answer has to come from the caller's own main looper. */
    boolean needsCaller;
}

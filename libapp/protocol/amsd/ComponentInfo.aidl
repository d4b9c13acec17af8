package amsd;

/** What an app needs to make an instance of one of its components. */
parcelable ComponentInfo {
    /** As `package/.Class`. */
    String name;
    /** The library's export that holds the callbacks. */
    String symbol;
    /** Providers only. */
    String[] authorities;
    /** Providers only: amsd must be asked about each call from another package. */
    boolean guarded;
}

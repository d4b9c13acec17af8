package amsd;

/** A package, or a component as `package/.Class`. */
parcelable ListEntry {
    String name;
    boolean enabled;
    /** Those of a provider. */
    String[] authorities;
}

package amsd;

/** A permission that a package asks for. */
parcelable PermissionInfo {
    String name;
    /** "held", "ungranted", "revoked" or "undefined". */
    String state;
}

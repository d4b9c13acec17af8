package amsd;

/** Puts the result of the earlier operation `source` into the value `column`, or else into a selection's argument. */
parcelable BackReference {
    int source;
    @nullable String column;
    int argument;
}

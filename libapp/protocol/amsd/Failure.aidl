package amsd;

/** An AmError that travels as a value. */
parcelable Failure {
    int result;
    int exception;
    int serviceCode;
    String message;
}

package amsd;

parcelable InstallReport {
    String packageName;
    boolean replaced;
    String[] warnings;
}

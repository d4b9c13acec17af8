package amsd;

parcelable WindowInfo {
    int pid;
    long id;
    String title;
    String activity;
    long task;
    boolean visible;
    boolean focused;
}

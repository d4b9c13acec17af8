package aidltest;

union Shape {
    int radius = 7;
    Point corner;
    String tag;
    long[] sides;
    @nullable Shape inner;
    ParcelFileDescriptor drawing;
}

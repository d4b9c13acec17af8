package aidltest;

parcelable Point {
    int x;
    int y;
    String label;
}

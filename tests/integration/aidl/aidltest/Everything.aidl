package aidltest;

import android.os.Bundle;

parcelable Everything {
    @Backing(type="long")
    enum Size { SMALL = -1, HUGE = 1L << 40 }

    parcelable Marker<Unused> {}

    boolean aBoolean;
    byte aByte;
    char aChar;
    int anInt;
    long aLong;
    float aFloat;
    double aDouble;
    String string;
    CharSequence sequence;
    @nullable String maybeString;
    Color color;
    Size size;
    Shape.Tag shapeTag;
    IBinder token;
    @nullable IMirror mirror;

    boolean[] booleans;
    byte[] bytes;
    char[] chars;
    int[] ints;
    long[] longs;
    float[] floats;
    double[] doubles;
    String[] strings;
    Color[] colors;
    IBinder[] tokens;
    ParcelFileDescriptor[] files;
    List<Point> points;
    List<Intent> intents;
    @nullable byte[] maybeBytes;
    @nullable Point[] maybePoints;
    List<@nullable String> maybeStrings;

    byte[4] fixedBytes;
    int[2][3] matrix;
    String[2] fixedStrings;
    ParcelFileDescriptor[2] pipe;
    @nullable long[2][2] maybeMatrix;
    @nullable Point[2] maybeLine;

    Map<String, long> counts;
    Map<String, Point> places;
    @nullable Map<String, List<String>> groups;
    List rawList;
    Map rawMap;
    Bundle bundle;
    Intent intent;
    Uri uri;
    ComponentName component;
    ParcelFileDescriptor file;
    @nullable FileDescriptor maybeFile;
    Blob blob;

    Point point;
    @nullable Point maybePoint;
    Shape shape;
    Pair<String, Pair<int, Point>> pair;
    Marker<Point> marker;
    Stamp stamp;
    ParcelableHolder extension;
}

package aidltest;

/* A method for each field of Everything. One with only `a` returns it. The others return what `c` held, and set `b` and
 * `c` to `a`. */
interface IMirror {
    boolean aBoolean(boolean a);
    byte aByte(byte a);
    char aChar(char a);
    int anInt(int a);
    long aLong(long a);
    float aFloat(float a);
    double aDouble(double a);
    String string(String a);
    CharSequence sequence(CharSequence a);
    @nullable String maybeString(@nullable String a);
    Color color(Color a);
    Everything.Size size(Everything.Size a);
    Shape.Tag shapeTag(Shape.Tag a);
    IBinder token(IBinder a);
    @nullable IMirror mirror(@nullable IMirror a);
    boolean[] booleans(in boolean[] a, out boolean[] b, inout boolean[] c);
    byte[] bytes(in byte[] a, out byte[] b, inout byte[] c);
    char[] chars(in char[] a, out char[] b, inout char[] c);
    int[] ints(in int[] a, out int[] b, inout int[] c);
    long[] longs(in long[] a, out long[] b, inout long[] c);
    float[] floats(in float[] a, out float[] b, inout float[] c);
    double[] doubles(in double[] a, out double[] b, inout double[] c);
    String[] strings(in String[] a, out String[] b, inout String[] c);
    Color[] colors(in Color[] a, out Color[] b, inout Color[] c);
    IBinder[] tokens(in IBinder[] a, out IBinder[] b, inout IBinder[] c);
    ParcelFileDescriptor[] files(in ParcelFileDescriptor[] a, out ParcelFileDescriptor[] b, inout ParcelFileDescriptor[] c);
    List<Point> points(in List<Point> a, out List<Point> b, inout List<Point> c);
    List<Intent> intents(in List<Intent> a, out List<Intent> b, inout List<Intent> c);
    @nullable byte[] maybeBytes(in @nullable byte[] a, out @nullable byte[] b, inout @nullable byte[] c);
    @nullable Point[] maybePoints(in @nullable Point[] a, out @nullable Point[] b, inout @nullable Point[] c);
    List<@nullable String> maybeStrings(in List<@nullable String> a, out List<@nullable String> b, inout List<@nullable String> c);
    byte[4] fixedBytes(in byte[4] a, out byte[4] b, inout byte[4] c);
    int[2][3] matrix(in int[2][3] a, out int[2][3] b, inout int[2][3] c);
    String[2] fixedStrings(in String[2] a, out String[2] b, inout String[2] c);
    ParcelFileDescriptor[2] pipe(in ParcelFileDescriptor[2] a, out ParcelFileDescriptor[2] b, inout ParcelFileDescriptor[2] c);
    @nullable long[2][2] maybeMatrix(in @nullable long[2][2] a, out @nullable long[2][2] b, inout @nullable long[2][2] c);
    @nullable Point[2] maybeLine(in @nullable Point[2] a, out @nullable Point[2] b, inout @nullable Point[2] c);
    Map<String, long> counts(in Map<String, long> a, out Map<String, long> b, inout Map<String, long> c);
    Map<String, Point> places(in Map<String, Point> a, out Map<String, Point> b, inout Map<String, Point> c);
    @nullable Map<String, List<String>> groups(in @nullable Map<String, List<String>> a,
            out @nullable Map<String, List<String>> b, inout @nullable Map<String, List<String>> c);
    List rawList(in List a, out List b, inout List c);
    Map rawMap(in Map a, out Map b, inout Map c);
    Bundle bundle(in Bundle a, out Bundle b, inout Bundle c);
    Intent intent(in Intent a, out Intent b, inout Intent c);
    Uri uri(in Uri a, out Uri b, inout Uri c);
    ComponentName component(in ComponentName a, out ComponentName b, inout ComponentName c);
    ParcelFileDescriptor file(in ParcelFileDescriptor a, out ParcelFileDescriptor b, inout ParcelFileDescriptor c);
    @nullable FileDescriptor maybeFile(in @nullable FileDescriptor a,
            out @nullable FileDescriptor b, inout @nullable FileDescriptor c);
    Blob blob(in Blob a, out Blob b, inout Blob c);
    Point point(in Point a, out Point b, inout Point c);
    @nullable Point maybePoint(in @nullable Point a, out @nullable Point b, inout @nullable Point c);
    Shape shape(in Shape a, out Shape b, inout Shape c);
    Pair<String, Pair<int, Point>> pair(in Pair<String, Pair<int, Point>> a,
            out Pair<String, Pair<int, Point>> b, inout Pair<String, Pair<int, Point>> c);
    Everything.Marker<Point> marker(in Everything.Marker<Point> a,
            out Everything.Marker<Point> b, inout Everything.Marker<Point> c);
    Stamp stamp(in Stamp a, out Stamp b, inout Stamp c);

    Everything everything(in Everything a, out Everything b, inout Everything c);
    /* As everything(), but the reply is deferred, and is sent before the method returns. */
    Everything deferred(in Everything a, out Everything b, inout Everything c);
    /* Passes `a` to that mirror's bytes(). */
    oneway void relay(IMirror to, in byte[] a);
}

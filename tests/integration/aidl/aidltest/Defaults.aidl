package aidltest;

parcelable Defaults {
    const int MASK = (1 << 4 | 0b11) & ~1;
    const int ALL_BITS = 0xffffffff;
    const long SMALLEST = -9223372036854775808;
    const float THIRD = 1 / 3.0f;
    const String greeting = "say \"??/\" " + "\u00e9\ud83d\ude00\n";

    boolean yes = MASK == 18 && !false;
    byte small = 0xffu8;
    char letter = 'é';
    long large = SMALLEST + 1;
    double real = -1e-3;
    String text = greeting;
    Color color = Color.BLUE;
    Color[] colors = {Color.RED, Color.LAST};
    String[] names = {"a", "b",};
    byte[] bytes = {1, -2};
    @nullable int[] none;
    @nullable int[] empty = {};
    int[2][MASK / 9] square = {{1, 2}, {3, 4}};
    @nullable int[2][1] column = {{5}, {6}};
}

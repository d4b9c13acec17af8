package a.b;
import android.os.Bundle;
/** A comment, with "quotes" and a \. @deprecated why */
@Descriptor(value="x.Y") interface IA {
    const int N = (1 << 4 | 0x0f) % 7 - ~2 * -3;
    const long L = N + 1L;
    const String S = "a\n\"\u00fc" + "b";
    const double D = 1.5e3f / 2;
    // A line.
    oneway void tell(in Bundle b, @nullable IA back, char c) = 3;
    @nullable List<String> ask(out int[] a, inout byte[4][2] m, in Map<String, IBinder> n) = 4;
}

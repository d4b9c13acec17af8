package a;
parcelable P<T, T> { void v; List<int[2]> l; P<@nullable String, int> p; }
interface I {
    oneway int f(int[] a, out int b, out int[] c) = 1;
    void g(in ParcelableHolder h);
}

package a;
import b.E;
parcelable P<T> {
    union U { int i = 1; String s; @nullable P<E> p; }
    const boolean B = 1 < 2 && !(3 == 4) || 5 >= 6;
    T item;
    E e = E.Y;
    char c = 'c';
    float[] f = {1.0f, -2.0f};
    ParcelableHolder h;
}
package b;
@Backing(type="long") enum E { X = 1 << 3, Y, Z = X ^ Y, }
package a;
parcelable O cpp_header "o.h";
interface I { P<O> get(in P<P<String>> p, in ParcelFileDescriptor f); }

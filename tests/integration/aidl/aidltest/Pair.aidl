package aidltest;

parcelable Pair<A, B> {
    A first;
    @nullable B second;
    List<A> more;
}

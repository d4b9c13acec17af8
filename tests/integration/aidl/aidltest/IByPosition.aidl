package aidltest;

/* Keep to what Android 10's aidl accepts. */
interface IByPosition {
    const int BEFORE = 7;
    void zebra();
    const String BETWEEN = "text";
    oneway void middle();
    const int ONE_MORE = 8;
    void apple();
}

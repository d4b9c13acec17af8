package aidltest;

/* Keep to what Android 10's aidl accepts. */
interface IById {
    void tenth() = 9;
    const int BETWEEN = 3;
    oneway void lowest() = 0;
    void highest() = 16777114;
    void second() = 1;
}

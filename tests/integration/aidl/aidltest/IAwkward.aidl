package aidltest;

import aidltest.left.State;

/* Names that C, C++, libc or the generated functions have a use for. */
interface IAwkward {
    const int DESCRIPTOR = 1;
    const int errno = 2;

    parcelable Ops {
        int class;
        int errno;
        int linux;
        int st_mtime;
        int int32_t;
        int __attribute__;
        int fooBar;
        int foo_bar;
    }

    interface IEmpty {}

    void register(boolean bool, int status, int data, int result, int code);
    int new(int binder, int self, int ret, int error, out int[] reply, inout int[] callback, int am_aidl_call);
    void send();
    void sendAsync();
    void sendReply();
    void assert(int NULL, int offsetof, int free);
    oneway void major(int userdata, int destroy, int looper);
    aidltest.right.State translate(State state, in Ops ops, Size size);
}

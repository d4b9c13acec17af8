package bench;

interface IBench {
    /** The pid. */
    int identify();
    byte[] echo(in byte[] message);

    oneway void post(in byte[] message);
    /** A two-way call can overtake oneway ones, so `drain` waits for this. */
    oneway void flush();
    /** How many of all posts have arrived. */
    long drain();

    /** From now on, each broadcast is marked on this Board. */
    void listen(in ParcelFileDescriptor board);
}

package amsd;

/** The provider's end of a client's cancellation signal. */
oneway interface ICancellation {
    void cancel();
}

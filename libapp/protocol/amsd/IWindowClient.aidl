package amsd;

/** A process's end of its window session, served on its main looper. */
oneway interface IWindowClient {
    void onWindowChanged(long id, boolean visible, boolean focused);
}

package amsd;

oneway interface ITraceListener {
    /** The process notes its calls in `ring`, a TraceRing, from now on. */
    void onProcess(int pid, String processName, in ParcelFileDescriptor ring);
}

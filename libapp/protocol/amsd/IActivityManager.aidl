package amsd;

import amsd.IApplicationThread;
import amsd.WorkResult;

/** What an app's process tells amsd about itself. */
oneway interface IActivityManager {
    /**
     * The library is loaded and the main looper runs. After a restart of amsd the app first restates what it hosts,
     * and then attaches again, with `started` set if Application.on_create has run.
     */
    void attachApplication(long sequence, IApplicationThread thread, boolean started);
    /** The process cannot attach, and exits. */
    void failApplication(long sequence, String cause);

    void beginWork(long work);
    void finishWork(long work, in WorkResult result);
}

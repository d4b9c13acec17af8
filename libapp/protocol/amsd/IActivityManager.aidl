package amsd;

import amsd.IApplicationThread;
import amsd.WorkResult;

/** What an app's process tells amsd about itself. */
oneway interface IActivityManager {
    /**
     * The library is loaded and the main looper runs. After a restart of amsd the app first restates its services,
     * windows and activities, and then attaches again.
     */
    void attachApplication(long sequence, IApplicationThread thread);
    /** The process cannot attach, and exits. */
    void failApplication(long sequence, String cause);

    void beginWork(long work);
    void finishWork(long work, in WorkResult result);
}

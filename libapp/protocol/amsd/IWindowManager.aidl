package amsd;

import amsd.IWindowClient;
import amsd.IWindowWatcher;

/** `window` in the service manager. Saying the same again changes nothing. */
interface IWindowManager {
    /** A process has one session, which lasts as long as it does. */
    void openSession(IWindowClient client);
    /** The process chooses `id`. Among an activity's windows, a greater one is in front. */
    void addWindow(IBinder token, long id, String title, boolean focusable);
    oneway void removeWindow(long id);

    void watchOrder(IWindowWatcher watcher);
    oneway void acknowledgeOrder(IWindowWatcher watcher);
    oneway void unwatchOrder(IWindowWatcher watcher);
}

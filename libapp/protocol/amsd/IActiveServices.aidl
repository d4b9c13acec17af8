package amsd;

import amsd.IServiceConnection;
import amsd.RequestId;
import amsd.ServiceSnapshot;

interface IActiveServices {
    /** Returns the service's name: at once, or with `untilCreated` when on_create has succeeded. */
    String startService(in @nullable RequestId id, in Intent intent, boolean untilCreated);
    void startForegroundService(in @nullable RequestId id, in Intent intent);
    /** Returns whether the service was started. */
    boolean stopService(in @nullable RequestId id, in Intent intent);
    /**
     * Returns whether the answer has to come from the caller's own main looper. Binding a connection that is bound
     * already changes nothing.
     */
    boolean bindService(in Intent intent, int flags, IServiceConnection connection);
    oneway void unbindService(IServiceConnection connection);

    /* For the process that hosts the service. `token` tells its instances apart. */

    boolean stopSelf(String name, long token, int startId);
    void setForeground(String name, long token, boolean foreground);
    oneway void restateService(in ServiceSnapshot snapshot);
}

package amsd;

import amsd.BindReceipt;
import amsd.IServiceConnection;
import amsd.ServiceSnapshot;

interface IActiveServices {
    /** Returns the service's name: at once, or with `untilCreated` when on_create has succeeded. */
    String startService(in Intent intent, boolean untilCreated);
    /** Returns whether the service was started. */
    boolean stopService(in Intent intent);
    /** Binding a connection that is bound already changes nothing. */
    BindReceipt bindService(in Intent intent, int flags, IServiceConnection connection);
    oneway void unbindService(IServiceConnection connection);

    /* For the process that hosts the service named by `token`. */

    boolean stopSelf(long token, int startId);
    void setForeground(long token, boolean foreground);
    oneway void restateService(in ServiceSnapshot snapshot);
}

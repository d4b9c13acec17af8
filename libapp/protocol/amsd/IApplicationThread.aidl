package amsd;

import amsd.ActivityDelivery;
import amsd.ActivityLaunch;
import amsd.ActivityStage;
import amsd.BroadcastDelivery;
import amsd.ComponentInfo;
import amsd.ProcessNotice;

/**
 * amsd's handle on an app, served on its main looper. Each method is a piece of work: the app passes `work` to
 * IActivityManager.beginWork before it runs any of the package's code, and to finishWork afterwards. A new amsd
 * sends the application's and the providers' work again, and the app does none of it twice.
 */
oneway interface IApplicationThread {
    /** Makes the Application object. `symbol` is null where the manifest names none. */
    void bindApplication(long work, @nullable String symbol);
    /** Application.on_create, which follows the providers. Gives `failure`. */
    void startApplication(long work);
    /** Application.on_terminate, and then the process exits. */
    void terminate(long work);

    /** `token` names this instance of the service from here on. Gives `failure`, or as `value` 1 for a worker. */
    void createService(long work, long token, in ComponentInfo info);
    /** Gives the start mode as `value`. With `foreground`, amsd has made it a foreground service. */
    void startService(long work, long token, in @nullable Intent intent, int flags, int startId, boolean foreground);
    /** Gives `binder`. */
    void bindService(long work, long token, in Intent intent);
    void rebindService(long work, long token, in Intent intent);
    /** Gives 1 as `value` if the service wants a rebind. */
    void unbindService(long work, long token, in Intent intent);
    /** Lets go of what on_bind returned for an intent that is not bound. */
    void forgetBinding(long work, long token, in Intent intent);
    void destroyService(long work, long token);

    /** Gives `broadcast` or `failure`; or 1 as `value`, and then IBroadcasts.finishDelivery follows. */
    void deliverBroadcast(long work, in ComponentInfo info, in BroadcastDelivery delivery);

    /** Gives an IContentProvider as `binder`, or `failure`. */
    void createProvider(long work, in ComponentInfo info);

    void trimMemory(long work, int level);
    void notify(long work, ProcessNotice notice, in @nullable Intent intent);

    /** on_create. Gives `failure`, and then what follows for that activity is passed over. */
    void createActivity(long work, in ComponentInfo info, in ActivityLaunch launch);
    /** Runs the callbacks on the way to `stage`. For STOPPED it gives `state`, or `failure` in its place. */
    void moveActivity(long work, long activity, ActivityStage stage, boolean finishing);
    /** Brings it to STARTED first. */
    void deliverToActivity(long work, long activity, in ActivityDelivery delivery);
}

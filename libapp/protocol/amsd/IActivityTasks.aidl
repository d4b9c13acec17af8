package amsd;

import amsd.ActivitySnapshot;
import amsd.RequestId;
import amsd.StartReport;
import amsd.TaskInfo;

/** The back stack. With `untilCalm`, an administrator's request returns once the callbacks that it causes have run. */
interface IActivityTasks {
    /** `source` is the token of the activity that starts this one. */
    StartReport startActivity(in @nullable RequestId id, @nullable IBinder source, in Intent intent, int requestCode,
                              boolean untilCalm);
    /** Returns whether there was an activity to finish. */
    boolean goBack(in @nullable RequestId id, boolean untilCalm);
    void removeTask(in @nullable RequestId id, long task, boolean untilCalm);
    /** The front first. */
    TaskInfo[] listTasks();

    /* For the process that hosts the activity. */

    /** It does nothing the second time, and so needs no RequestId. */
    void finishActivity(IBinder token, int resultCode, in @nullable Intent data);
    /** The main looper has run out of work since on_resume. */
    oneway void reportIdle(IBinder token);
    /** In place of one that an earlier amsd gave. Null if the activity is gone, or is not the caller's. */
    @nullable IBinder renewToken(long activity);
    void restateActivity(in ActivitySnapshot snapshot);
}

package amsd;

import amsd.CallCount;
import amsd.DebugStatus;
import amsd.ExitInfo;
import amsd.ITraceListener;
import amsd.KillReport;
import amsd.ProcessInfo;
import amsd.RequestId;

/** What an operator asks about processes. */
interface IProcessControl {
    ProcessInfo[] listProcesses();
    /** This and killBackground return once the processes are gone. */
    void forceStop(in @nullable RequestId id, String packageName);
    KillReport killBackground(in @nullable RequestId id, String packageName);
    /** Newest first. With null, of all packages. */
    ExitInfo[] listExits(@nullable String packageName);

    /** It leaves out a process that does not answer soon. */
    CallCount[] countCalls();
    /** Traces the package's processes, or with null all, present and future, for as long as `listener` lives. */
    void trace(ITraceListener listener, @nullable String packageName);

    /**
     * Starts the component's process afresh, with no timeouts, for as long as `token` lives. It runs under the command
     * `wrapper`. If that is empty, it gets no callback before resumeDebugged.
     */
    void beginDebugging(IBinder token, in ComponentName component, in String[] wrapper);
    DebugStatus getDebugStatus(IBinder token);
    void resumeDebugged(IBinder token);
    /** Asks the process to exit. */
    void finishDebugging(IBinder token);
}

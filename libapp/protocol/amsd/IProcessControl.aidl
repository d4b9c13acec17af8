package amsd;

import amsd.CallCount;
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
}

package amsd;

import amsd.ExitInfo;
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
}

package amsd;

import amsd.ProcessInfo;

/** What an operator asks about processes. */
interface IProcessControl {
    ProcessInfo[] listProcesses();
    /** Returns once the package's processes are gone. */
    void forceStop(String packageName);
}

package amsd;

import amsd.ProcessInfo;

parcelable KillReport {
    ProcessInfo[] killed;
    ProcessInfo[] spared;
}

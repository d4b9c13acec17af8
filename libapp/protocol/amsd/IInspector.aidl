package amsd;

import amsd.ComponentStatus;
import amsd.Explanation;

/** For administrators. */
interface IInspector {
    ComponentStatus[] listRecords();
    Explanation explain(in ComponentName component);
}

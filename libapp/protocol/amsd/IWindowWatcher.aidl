package amsd;

import amsd.WindowInfo;

oneway interface IWindowWatcher {
    /** All windows, the front first. The next call waits for IWindowManager.acknowledgeOrder. */
    void onOrder(in WindowInfo[] windows);
}

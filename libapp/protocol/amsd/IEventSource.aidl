package amsd;

import amsd.IEventListener;
import amsd.LifecycleEvent;

interface IEventSource {
    /** Returns the most recent events, oldest first. `listener` gets all that follow them, for as long as it lives. */
    LifecycleEvent[] watchEvents(@nullable IEventListener listener);
}

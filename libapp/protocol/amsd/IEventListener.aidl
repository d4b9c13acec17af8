package amsd;

import amsd.LifecycleEvent;

oneway interface IEventListener {
    void onEvent(in LifecycleEvent event);
}

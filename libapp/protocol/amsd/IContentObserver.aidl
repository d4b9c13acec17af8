package amsd;

import amsd.ContentChange;

oneway interface IContentObserver {
    /** No more comes until the observer has called IProviders.finishChanges. */
    void onChanges(in ContentChange[] changes);
}

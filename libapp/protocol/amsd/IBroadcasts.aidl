package amsd;

import amsd.BroadcastResult;

interface IBroadcasts {
    /** Returns once the broadcast is queued. */
    void sendBroadcast(in Intent intent);
    /**
     * Returns once every manifest receiver has finished, and then fails if one of them could not be run to its end.
     * With `initial` the broadcast is ordered.
     */
    BroadcastResult sendBroadcastAndWait(in Intent intent, in @nullable BroadcastResult initial);
}

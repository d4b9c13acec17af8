package amsd;

import amsd.Failure;

/** The client's end of one binding. */
oneway interface IServiceConnection {
    /** `service` is null where on_bind returned none. */
    void connected(@nullable IBinder service);
    void disconnected();
    /** An attempt to bring the service up has failed. The binding stays. */
    void failed(in Failure failure);
    /** The binding is over. */
    void died(in Failure failure);
}

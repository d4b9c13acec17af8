package amsd;

import amsd.Failure;

/** The client's end of one binding. `name` is the service, as `package/.Class`. */
oneway interface IServiceConnection {
    /** `service` is null where on_bind returned none. */
    void connected(String name, @nullable IBinder service);
    void disconnected(String name);
    /** An attempt to bring the service up has failed. The binding stays. */
    void failed(String name, in Failure failure);
    /** The binding is over. */
    void died(String name, in Failure failure);
}

package amsd;

/** Binders by name. libapp/service-manager.h says who may claim which. */
interface IServiceManager {
    void addService(String name, IBinder binder, @nullable String permission);
    void removeService(String name);
    IBinder getService(String name);
    /** Waits for at most `timeout` microseconds (negative: no limit), and no longer than `waiter` lives. */
    IBinder waitForService(String name, long timeout, IBinder waiter);
    String[] listServices();
}

package amsd;

/** Binders by name. libapp/service-manager.h says who may claim which. */
interface IServiceManager {
    /** `claimant` is an object of the caller's own, through which amsd learns of its death. */
    void addService(String name, IBinder binder, @nullable String permission, IBinder claimant);
    void removeService(String name);
    IBinder getService(String name);
    /** Null after `timeout` microseconds (negative: no limit). The wait also ends when `waiter` dies. */
    @nullable IBinder waitForService(String name, long timeout, IBinder waiter);
    String[] listServices();
}

package amsd;

@Backing(type="int")
enum ListKind {
    PACKAGES,
    SERVICES,
    RECEIVERS,
    PROVIDERS,
    ACTIVITIES,
}

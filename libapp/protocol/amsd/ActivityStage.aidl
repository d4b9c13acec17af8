package amsd;

/** Where an instance of an activity stands. One that is paused is STARTED. */
@Backing(type="int")
enum ActivityStage {
    CREATED,
    STARTED,
    RESUMED,
    STOPPED,
    DESTROYED,
}

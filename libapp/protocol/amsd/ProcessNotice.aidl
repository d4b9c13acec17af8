package amsd;

/** News for a process as a whole. Its runtime decides which components hear of it, and passes over an unknown one. */
@Backing(type="int")
enum ProcessNotice {
    /** With the intent that began the task. */
    TASK_REMOVED,
}

package amsd;

/** What a new instance of an activity is given. */
parcelable ActivityLaunch {
    /** Names the activity across restarts of amsd, whereas a token dies with the amsd that gave it. */
    long id;
    IBinder token;
    long task;
    Intent intent;
    @nullable Bundle state;
    /** The package that gets the result. */
    @nullable String callingPackage;
}

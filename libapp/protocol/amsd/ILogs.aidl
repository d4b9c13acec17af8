package amsd;

/** What apps have printed. The reader works on the files itself, so that it costs amsd nothing, however slow it is. */
interface ILogs {
    /** The folder with PACKAGE.log and, before it, PACKAGE.old. */
    ParcelFileDescriptor openFolder();
}

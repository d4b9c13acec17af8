package amsd;

import amsd.InstallReport;
import amsd.ListKind;

interface IPackageManager {
    /** `path` is the folder's name in messages. This and uninstall return once the old processes are gone. */
    InstallReport install(in ParcelFileDescriptor folder, String path);
    void uninstall(String packageName);
    /** Sorted. Components are named as `package/.Class`. */
    String[] listNames(ListKind kind);
}

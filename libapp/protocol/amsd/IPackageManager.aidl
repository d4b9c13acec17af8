package amsd;

import amsd.InstallReport;
import amsd.ListEntry;
import amsd.ListKind;
import amsd.PermissionInfo;
import amsd.RequestId;
import amsd.Verdict;

/** A change is for administrators, and returns once the processes that it ends are gone. */
interface IPackageManager {
    /** `path` is the folder's name in messages. `packageName` and `defines` complete the manifest. */
    InstallReport install(in @nullable RequestId id, in ParcelFileDescriptor folder, String path,
                          @nullable String packageName, in String[] defines);
    void uninstall(in @nullable RequestId id, String packageName);
    /** With no class, for the whole package. Returns whether it may now run: a disabled package holds all back. */
    boolean setEnabled(String packageName, @nullable String className, boolean enabled);
    void setGranted(String packageName, String permission, boolean granted);

    /** These two are sorted by name. */
    ListEntry[] listEntries(ListKind kind);
    PermissionInfo[] listPermissions(String packageName);
    /** The matches, best first. With `explain`, every filter with its reason, in the order of the packages' names. */
    Verdict[] resolve(ListKind kind, in Intent intent, boolean explain);

    /** The supplementary groups of the package's processes. A gid is unsigned. */
    void setGroupGranted(String packageName, int gid, boolean granted);
    int[] listGroups(String packageName);
}

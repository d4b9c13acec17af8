package amsd;

import amsd.AccessVerdict;
import amsd.ComponentInfo;
import amsd.IContentObserver;
import amsd.IContentProvider;
import amsd.IProviderHolder;

interface IProviders {
    /**
     * Returns once the provider is published. Its host then counts as in use by the caller until `holder` is released
     * or dies. `stale` is a provider that the caller has seen die, and must not be given again. With `onMainLooper`
     * it fails with EDEADLK where the provider cannot be created before the caller's main looper goes on.
     */
    IContentProvider acquireProvider(String authority, IProviderHolder holder, @nullable IContentProvider stale,
                                     boolean onMainLooper);
    oneway void keepProvider(IProviderHolder holder);
    oneway void releaseProvider(IProviderHolder holder);
    /** For a provider that an earlier amsd gave. It starts no process. */
    oneway void restateProvider(String authority, IProviderHolder holder);

    /** `flags` are AmObserverFlags. With `restated`, the observer first hears that anything may have changed. */
    void addObserver(in Uri uri, int flags, IContentObserver observer, boolean restated);
    oneway void removeObserver(IContentObserver observer);
    oneway void finishChanges(IContentObserver observer);
    /** `flags` are AmChangeFlags. */
    void notifyChange(in Uri uri, int flags, @nullable IContentObserver origin);
    /** The same from a provider's own process, which cannot be refused. */
    oneway void postChange(in Uri uri, int flags, @nullable IContentObserver origin);

    /** `flags` are an intent's. The second returns how many grants it ended. */
    void grantUri(in Uri uri, String packageName, int flags);
    int revokeUri(in Uri uri, @nullable String packageName, int flags);

    /* For a provider's host. */

    /** Null unless the provider belongs in the caller's process. */
    @nullable ComponentInfo findOwnProvider(String authority);
    /** Fails unless that caller may read, or write, `uri`. */
    AccessVerdict checkAccess(in Uri uri, boolean write, int uid, @nullable String packageName);
    /** A file that starts with a 64-bit number, which changes before any right is reported as gone. */
    ParcelFileDescriptor openRightsEpoch();
}

package amsd;

import amsd.IContentProvider;

interface IProviders {
    /**
     * Returns once the provider is published. Its host then counts as in use by the caller until `holder` is released
     * or dies. `stale` is a provider that the caller has seen die, and must not be given again.
     */
    IContentProvider acquireProvider(String authority, IBinder holder, @nullable IContentProvider stale);
    oneway void releaseProvider(IBinder holder);

    /* For a provider's host. */

    /** Fails unless that caller may read, or write, `uri`. */
    void checkAccess(in Uri uri, boolean write, int uid, @nullable String packageName);
}

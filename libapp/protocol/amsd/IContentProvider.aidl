package amsd;

import amsd.QueryResult;

/** What clients call, directly, in a provider's process. An empty projection asks for all columns. */
interface IContentProvider {
    QueryResult query(in Uri uri, in String[] projection, @nullable String selection, in String[] selectionArgs,
                      @nullable String sortOrder);
    Uri insert(in Uri uri, in Bundle values);
}

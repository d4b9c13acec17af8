package amsd;

import amsd.BatchOperation;
import amsd.BatchResult;
import amsd.ICancellation;
import amsd.QueryResult;

/** What clients call, directly, in a provider's process. An empty projection asks for all columns. */
interface IContentProvider {
    /** `cancellation` comes from createCancellation. */
    QueryResult query(in Uri uri, in String[] projection, @nullable String selection, in String[] selectionArgs,
                      @nullable String sortOrder, @nullable ICancellation cancellation);
    Uri insert(in Uri uri, in Bundle values);
    void bulkInsert(in Uri uri, in Bundle[] rows);
    long update(in Uri uri, in Bundle values, @nullable String selection, in String[] selectionArgs);
    long deleteRows(in Uri uri, @nullable String selection, in String[] selectionArgs);
    BatchResult[] applyBatch(in BatchOperation[] operations);
    @nullable String getType(in Uri uri);
    @nullable Bundle call(in Uri uri, String method, @nullable String argument, in @nullable Bundle extras);
    /** `flags` are those of open(2). */
    ParcelFileDescriptor openFile(in Uri uri, int flags);
    ICancellation createCancellation();
}

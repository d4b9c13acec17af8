package amsd;

import amsd.BackReference;
import amsd.BatchKind;

parcelable BatchOperation {
    BatchKind kind;
    Uri uri;
    Bundle values;
    @nullable String selection;
    String[] selectionArgs;
    BackReference[] references;
    /** Negative for any. */
    long expectedCount = -1;
}

package amsd;

import amsd.CursorWindow;
import amsd.ICursor;

parcelable QueryResult {
    String[] columns;
    CursorWindow window;
    /** Null where `window` holds the last row. */
    @nullable ICursor rest;
}

package amsd;

import amsd.CursorWindow;

/** The rest of a query's rows. The provider frees its cursor when the last reference to this goes. */
interface ICursor {
    CursorWindow nextWindow();
}

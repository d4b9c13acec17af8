package amsd;

parcelable CursorWindow c_header "content/cursor-window.h";

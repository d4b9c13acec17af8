package aidltest;

parcelable Stamp cpp_header "stamp.h" rust_type "stamp::Stamp";

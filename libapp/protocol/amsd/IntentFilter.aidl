package amsd;

parcelable IntentFilter c_header "libapp/intent-filter.h" c_type "AmIntentFilter";

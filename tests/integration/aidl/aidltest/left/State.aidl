package aidltest.left;

enum State { IDLE = 1, BUSY = 2 }

package aidltest.right;

enum State { IDLE = 11, DONE = 12 }

package aidltest;

enum Color { RED, GREEN = 5, BLUE, LAST = BLUE }

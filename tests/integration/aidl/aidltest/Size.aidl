package aidltest;

enum Size { MIN = 1, MAX = 2 }

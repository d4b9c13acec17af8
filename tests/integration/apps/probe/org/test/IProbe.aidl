package org.test;

interface IProbe {
    String echo(String text);
    int add(int a, int b);
    /** 1 the first time that it is called in a process, then 2, and so on. */
    int count();
    void nothing();
}

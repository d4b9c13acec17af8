package org.example;

interface IEcho {
    /** Returns `text`, which must not be empty. */
    String echo(String text);
}

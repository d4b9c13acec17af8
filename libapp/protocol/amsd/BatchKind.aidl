package amsd;

enum BatchKind {
    INSERT,
    UPDATE,
    DELETE,
    COUNT,
}

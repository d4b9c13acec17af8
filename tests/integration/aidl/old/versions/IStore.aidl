package versions;

interface IStore {
    parcelable Profile {
        String name;
    }

    enum Mode { OFF, ON }

    union Payload {
        int number;
    }

    /* The profile as the callee sees it. */
    String show(in Profile profile);
    Profile[] list(out Profile last, out int[] numbers);
    Mode mode();
    Payload payload(boolean newest);
    /* Calls `other`, and says how that went. */
    String probe(IStore other);
}

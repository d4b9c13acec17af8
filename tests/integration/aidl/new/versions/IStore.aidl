package versions;

interface IStore {
    parcelable Address {
        String street;
        int floor = -1;
    }

    parcelable Profile {
        String name;
        int age = 42;
        String nickname;
        Address home;
        String[] tags = {"new"};
        Bundle extras;
        @nullable String note;
        @nullable ParcelFileDescriptor photo;
    }

    enum Mode { OFF, ON, AUTO }

    union Payload {
        int number;
        String text;
    }

    String show(in Profile profile);
    Profile[] list(out Profile last, out int[] numbers);
    Mode mode();
    Payload payload(boolean newest);
    String probe(IStore other);
    void added();
}

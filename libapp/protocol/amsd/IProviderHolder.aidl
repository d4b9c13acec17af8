package amsd;

/** Stands for a client's use of a provider. */
oneway interface IProviderHolder {
    /** Asks for keepProvider or releaseProvider. A client that has references answers when the last has gone. */
    void recall();
    /** amsd has refused a restatement. */
    void refuse();
}

"""Each state's years at present rates, from the cards and the call. Every rate level starts from these."""

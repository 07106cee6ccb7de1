"""The statewide indication: what each state's present rates must change by."""

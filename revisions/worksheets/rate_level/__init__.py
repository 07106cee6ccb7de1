"""The rate level of 1923: Greene's Exhibits C and D."""

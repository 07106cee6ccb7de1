"""The demonstration: two cases from the papers, and made-up national and single-state revisions."""

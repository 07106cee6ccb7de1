"""Each state's rates over time: which are in force, and which a filing is measured against."""

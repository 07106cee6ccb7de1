"""The rate level: from triangles and class reports to an indicated change and its range."""

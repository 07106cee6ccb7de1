"""The demonstration: two cases from the papers, and a made-up national revision."""

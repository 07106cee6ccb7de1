"""The assigned risk rate that a loss cost state may publish beside each loss cost."""

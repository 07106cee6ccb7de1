"""The projection of 1920, and the manual loss ratios that the rate level of 1923 shares with it."""

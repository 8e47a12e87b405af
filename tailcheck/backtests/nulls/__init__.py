"""What each statistic looks like for a correct model: its simulation and its cache."""

"""PIT, VaR and ES to test results: the battery, the verdict, comparison and monitoring."""

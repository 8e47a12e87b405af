"""PIT, VaR and ES to test results. Every test takes replications by days."""

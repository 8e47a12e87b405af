"""One family of tests a file. Every test takes replications by days."""

"""What every table of settings is built on, and the release's version."""

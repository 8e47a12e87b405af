"""Many files as one source: finding, unpacking, dating and stacking them."""

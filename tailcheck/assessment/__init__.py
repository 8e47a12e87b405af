"""Records in, the public views' rows out."""

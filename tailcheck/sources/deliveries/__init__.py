"""A delivery is what arrived, and never the whole truth: it adds or corrects cells."""

"""One column of a file: a factor's history, or the losses for a tail estimate."""

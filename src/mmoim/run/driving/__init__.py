"""The loop of `minimize`, and its reasons to stop."""

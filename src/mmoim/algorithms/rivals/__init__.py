"""The published algorithms that ours are compared with."""

"""The search for one objective: many descents at once, one allocator and one archive."""

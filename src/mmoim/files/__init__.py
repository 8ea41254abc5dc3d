"""Reading and writing files: tables, settings and databases."""

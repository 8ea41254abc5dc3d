"""A study's tables, figures and page, made from its plain `Scores`."""

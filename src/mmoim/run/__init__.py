"""Running a search: `minimize`, `Optimizer`, and the account of their points."""

"""From alternatives to a decision: exact designs, and how they bear errors in building."""

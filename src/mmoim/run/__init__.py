"""Running an algorithm: ask and tell, evaluation, and the journal."""

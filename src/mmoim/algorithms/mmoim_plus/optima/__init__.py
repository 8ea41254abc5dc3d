"""With one objective: optima, and the valleys that lead on from them."""

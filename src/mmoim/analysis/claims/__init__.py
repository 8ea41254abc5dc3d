"""What an answer says of itself: how complete it is, what holds it, and why to doubt it."""

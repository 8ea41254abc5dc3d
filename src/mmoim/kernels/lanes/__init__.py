"""Descents as rows of plain arrays, which one call advances by a round."""

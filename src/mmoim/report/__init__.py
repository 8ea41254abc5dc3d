"""Presentation: summaries, plots and pages."""

"""The files in which runs and studies are kept."""

"""Runs from end to end: one study in its workspace, and the driver of every kind of sweep."""

"""Flight lists, from a table of any source to a checked schedule."""

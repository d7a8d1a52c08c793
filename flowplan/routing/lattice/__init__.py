"""Shortest paths on a lattice, for where great circles will not do: arrays in, arrays out.

They are a little long, but they are global. So they give estimates, and initial guesses.
"""

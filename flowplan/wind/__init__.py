"""Least-time routes and formations in wind, and their bounds: arrays in, arrays out."""

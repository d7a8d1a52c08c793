"""Keeping routes out of areas: their edges as arrays, and the way round them."""

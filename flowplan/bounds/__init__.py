"""Upper bounds on what formations save, from tables of their pairs."""

"""A plan when its flights leave late: on one day, and on average over many."""

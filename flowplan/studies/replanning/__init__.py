"""From an old plan and the day's updates to what a new plan needs."""

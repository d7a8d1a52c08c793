"""Wind, from a file as people download it to one checked field."""

"""Areas of airspace: the built-in regions, and the files and objects that users bring."""

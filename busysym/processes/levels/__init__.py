"""First passage to level 0, with rates that depend on the level."""

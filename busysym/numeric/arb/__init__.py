"""One value at a time in the balls of Arb, to any number of digits."""

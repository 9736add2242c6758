"""One exponential server, fed by a renewal process: the mechanism of G/M/1."""

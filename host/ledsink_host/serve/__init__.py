"""The parts of `ledsink serve`: DDP in, a worker and a relay for each board, metrics out."""

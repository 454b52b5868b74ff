"""The parts of `ledsink serve`: DDP in, a worker for each board, metrics out."""

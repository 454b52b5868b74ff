"""A simulated board that another process can talk to."""

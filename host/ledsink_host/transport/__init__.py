"""How bytes get to a board and back: ports, retries, and finding the baud rate."""

"""How good a picture is, and the search for the best `depth`, `lsb_ns` and `spread`."""

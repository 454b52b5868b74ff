"""The page that `serve` and `virtual` offer with --http."""

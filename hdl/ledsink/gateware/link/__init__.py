"""The board's end of the link: the UART, the framing and the requests."""

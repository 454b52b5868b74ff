"""Keeps web sites off a TCP port that speaks the link.

Any site can make a browser POST to a loopback port. A board would take the headers for one damaged
message, and then carry out the requests in the body.
"""

import re


def is_http(first_bytes: bytes) -> bool:
    """Of a new connection. No request of the link begins so, as its second byte is the version."""
    return bool(re.match(rb"[A-Z]{3,7} /", first_bytes))

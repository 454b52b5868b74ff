"""What releases 0.1.0 (commit c22bb95), 0.2.0, 0.3.0, 0.4.0 and 0.5.0 promised, held for good.

These tests, and the files in frozen/, are only ever added to: if one fails, mend the product. They
use the command line and the public Python names alone, and their expected values are written out.
Additions pass. Clocks, timing figures, warnings and the wording of messages are left free.
"""

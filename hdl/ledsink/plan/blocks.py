"""How many of an iCE40's RAM blocks a memory takes."""

# The last is made of the first, with its write mask and a multiplexer.
_BRAM_SHAPES = ((256, 16), (512, 8), (1024, 4), (2048, 2), (4096, 1))
SPRAM_WORDS, SPRAM_WIDTH = 16384, 16
#: A constant table with no more entries than this is cheaper in logic.
_LOGIC_ROM_WORDS = 32


def bits_for(count: int) -> int:
    """The width of a number that counts from 0 to `count` - 1."""
    return (count - 1).bit_length()


def ram_blocks(words: int, width: int) -> int:
    return min(-(-words // deep) * -(-width // wide) for deep, wide in _BRAM_SHAPES)


def rom_blocks(words: int, width: int) -> int:
    return 0 if words <= _LOGIC_ROM_WORDS else ram_blocks(words, width)


def spram_blocks(words: int, width: int) -> int:
    return -(-words // SPRAM_WORDS) * -(-width // SPRAM_WIDTH)

"""The register table of docs/integration.md. Run this module to print it."""

from ledsink.export.wishbone import WORD_BYTES
from ledsink.registers import REGISTERS


def register_table() -> str:
    """Every register and field, as a Markdown table."""
    rows = [("word", "byte offset", "name", "access or bits", "meaning"), ("---",) * 5]
    for register in REGISTERS:
        word, offset = f"0x{register.address:04X}", f"0x{register.address * WORD_BYTES:04X}"
        if register.span > 1:
            word, offset = f"{word} + n", f"{offset} + {WORD_BYTES}n"
        rows.append((word, offset, f"`{register.name}`", register.access, register.doc))
        for field in register.fields:
            top = field.shift + field.width - 1
            bits = f"bit {top}" if field.width == 1 else f"bits {top}:{field.shift}"
            rows.append(("", "", f"`.{field.name}`", bits, field.doc))
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


if __name__ == "__main__":
    print(register_table(), end="")

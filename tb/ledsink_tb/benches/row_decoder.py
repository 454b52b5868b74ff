"""What stands between a board's row pins and its rows, as the panel file describes it."""

from collections.abc import Callable

from ledsink.panel.sections import Geometry


def row_decoder(panel: Geometry) -> Callable[[int], int]:
    """From the code on the pins to the row's number, or to `panel.scan` for no row.

    The decoder raises AssertionError for any other code, since it could select several rows.
    """
    if panel.scan == 1 or panel.row_select == "chain":
        return lambda pins: 0  # An export still has a row pin.
    one_hot = panel.row_select == "one-hot"
    codes = panel.row_codes or [1 << n if one_hot else n for n in range(panel.scan)]
    rows = {code: row for row, code in enumerate(codes)}
    if one_hot or panel.row_off is not None:
        rows[panel.row_off or 0] = panel.scan
    inverted = (1 << max(rows).bit_length()) - 1 if panel.row_active == "low" else 0

    def decode(pins: int) -> int:
        assert pins ^ inverted in rows, f"the row pins are {pins:b}: no such row"
        return rows[pins ^ inverted]

    return decode

"""Reads the fault log out of the flash, with as few bytes as it can."""

from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass

from ledsink.flash import log_format as stored
from ledsink.flash.log_format import BODY_AT, ENTRY_RING, HEADER_BYTES, LogRecord
from ledsink.flash.region import SECTOR_BYTES

#: Gives the bytes of each (offset in the region, length).
SpanReader = Callable[[list[tuple[int, int]]], list[bytes]]
#: So much of a slot is read at first. It holds an entry of up to eight items.
_FIRST_BYTES = 64
#: Why a slot may be left out.
SKIPS = ("other_panel", "later_version", "unfinished", "damaged")


@dataclass(frozen=True, kw_only=True)
class StoredLog:
    #: This panel's whole entries, oldest first, by the number of slots that had been taken by then.
    records: dict[int, LogRecord]
    #: How many slots were left out for each of `SKIPS`.
    skipped: dict[str, int]
    #: The ring has dropped entries that were older than these.
    wrapped: bool


def read_log(
    read: SpanReader, fingerprint: bytes, on_stage: Callable[[str], object] = lambda stage: None
) -> StoredLog:
    """The log as it was at one moment, even if the board appends to it meanwhile."""
    laps = _taken_slots(read, on_stage)
    on_stage("step 3 of 4: reading the entries")
    pages = dict(zip(laps, read([(at, _FIRST_BYTES) for at in laps]), strict=True))
    longer = [at for at, page in pages.items() if _goes_on(page)]
    on_stage("step 4 of 4: reading the long entries")
    pages.update(zip(longer, read([(at, ENTRY_RING.slot_bytes) for at in longer]), strict=True))
    slots = {
        _number(at, lap): pages[at]
        for at, lap in laps.items()
        if stored.slot_lap(pages[at]) == lap  # Or its sector has been erased since.
    }
    records, skipped = {}, Counter[str]()
    for number, page in sorted(slots.items()):
        record, sealed = (
            LogRecord.decode(page[BODY_AT:]),
            not _blank(page[stored.SEAL_AT : BODY_AT]),
        )
        if record and record.fingerprint == fingerprint:
            records[number] = record
        elif record:
            skipped["other_panel"] += 1
        elif not sealed:
            skipped["unfinished"] += 1
        else:
            skipped["later_version" if page[BODY_AT] > stored.LOG_VERSION else "damaged"] += 1
    skipped["damaged"] += len(_gaps(slots))
    return StoredLog(
        records=records,
        skipped={why: skipped[why] for why in SKIPS},
        wrapped=max(slots, default=0) > ENTRY_RING.slots,
    )


def _blank(data: bytes) -> bool:
    return not data.strip(b"\xff")


def _goes_on(start: bytes) -> bool:
    body = start[BODY_AT:]
    size = stored.body_bytes(body)
    return body[0] == stored.LOG_VERSION and (size is None or size > len(body))


def _number(offset: int, lap: int) -> int:
    return lap * ENTRY_RING.slots + (offset - ENTRY_RING.offset) // ENTRY_RING.slot_bytes + 1


def _gaps(numbers: Collection[int]) -> list[int]:
    """The numbers that are missing, but for those in the sectors that are next to be erased."""
    newest = max(numbers, default=0)
    kept = ENTRY_RING.slots - 2 * ENTRY_RING.sector_slots
    oldest = max(min(numbers, default=0), newest - kept)
    return [number for number in range(oldest, newest) if number not in numbers]


def _taken_slots(read: SpanReader, on_stage: Callable[[str], object]) -> dict[int, int]:
    """The lap of each slot with a whole header, by its offset."""

    def headers(offsets: list[int]) -> dict[int, bytes]:
        return dict(zip(offsets, read([(at, HEADER_BYTES) for at in offsets]), strict=True))

    def laps(offsets: list[int]) -> dict[int, int]:
        found = {at: stored.slot_lap(header) for at, header in headers(offsets).items()}
        return {at: lap for at, lap in found.items() if lap is not None}

    slots = [ENTRY_RING.offset + n * ENTRY_RING.slot_bytes for n in range(ENTRY_RING.slots)]
    on_stage("step 1 of 4: finding the sectors in use")
    first = headers(slots[:: ENTRY_RING.sector_slots])
    on_stage("step 2 of 4: finding the entries")
    taken = laps([at for at in slots if not _blank(first[at - at % SECTOR_BYTES])])
    # A slot may have been taken after it was read, and before a later one was.
    gaps = _gaps({_number(*slot) for slot in taken.items()})
    return taken | laps([slots[(number - 1) % len(slots)] for number in gaps])

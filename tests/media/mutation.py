"""Seeded damage for files, to feed to parsers."""

import random


def mutations(data, count, within=None):
    """Copies of ``data`` with a few bytes among the first ``within`` changed, added or removed, or with no end."""
    chance = random.Random(len(data))
    for _ in range(count):
        copy = bytearray(data)
        for _ in range(chance.choice((1, 1, 2, 5))):
            at = chance.randrange(max(min(len(copy), within or len(copy)), 1))
            kind = chance.random()
            if kind < 0.8:
                copy[at : at + 1] = [chance.choice((0, 1, 0x7F, 0x80, 0xFF, chance.randrange(256)))]
            elif kind < 0.95:
                copy[at : at + chance.randrange(8)] = chance.randbytes(chance.randrange(8))
            else:
                del copy[at:]
        yield bytes(copy)

"""Interlaced video and telecined film: telling them apart, and making pictures of their fields.

``survey`` and ``focus`` decide how much of a file to look at, ``measure`` compares the fields of neighbouring frames,
``scanning`` finds which parts are interlaced, ``cadence`` finds which fields of the other parts belong together,
``timeline`` gives each picture its fields and its time, and ``pictures`` makes it.
"""

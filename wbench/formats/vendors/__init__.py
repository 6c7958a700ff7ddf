"""Manufacturers' formats, one a file. `headers`, `samples`, `pauses` and `libraries` serve them all.

MNE reads several of these too. A reader of our own stays only where MNE's goes wrong, and its module says how
(measured with MNE 1.13). `tests/formats/test_vendor_recordings.py` holds each to MNE on real files.
"""

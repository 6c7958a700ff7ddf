"""Manufacturers' formats, one a file. `headers`, `samples`, `pauses` and `libraries` serve them all.

MNE reads several of these too. A reader of our own stays only where MNE's gives a wrong result (as of MNE 1.13):

| Format | With MNE's reader |
|---|---|
| BrainVision | pauses are closed up, and big-endian samples are read as other numbers, with no warning |
| Neuroscan | a file with no usable sample count is refused, and one stored in blocks can fail to read |
| Curry | opening loads the whole recording, and a file of trials comes back as Epochs and not as a recording |
| ANT, EGI | ours only add pauses, marks and checks to antio and mffpy, the libraries that read those formats |
"""

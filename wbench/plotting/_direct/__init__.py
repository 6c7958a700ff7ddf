"""Our own short cuts past HoloViews and Matplotlib. They change how long a figure takes, and not what it shows.

A study draws hundreds of figures, and through the libraries alone that would be most of its time.

| Module | In place of | Measured |
|---|---|---|
| `panel`, `rulers`, `text` | HoloViews' plots, Matplotlib's axes and text | 36 figures take 9 s instead of 37 |
| `font` | embedding from the whole of DejaVu Sans | a PDF takes 0.13 s instead of 0.6 |
| `styles` | HoloViews' `.opts` | a patient's three notebooks take 28 s instead of 38 |

Tests hold each to the library that it replaces. A panel that `panel` does not know goes through HoloViews.
"""

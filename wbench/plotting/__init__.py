"""Figures for any measure, and their way onto the screen and onto paper.

- The public figures are in `periods`, `courses`, `over_time`, `maps` and `traces`.
- They, and the studies' figures, are built from `elements` on `panels`, with `boxes`, `scalp` and `timeviews`.
- `live` shows one in a notebook, with `frontend`, `hover` and `zoom`. `restyling` keeps both backends alike.
- `paper` saves one. It lays the panels out on a page (`flatten`, `layout`, `legend`, `page`, `rendered`), and writes
  their `numbers` beside it. A run also keeps `stored_figures`, from which they can be laid out again.
"""

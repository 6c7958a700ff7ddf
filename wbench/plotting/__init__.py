"""Figures for any measure, and their way onto paper.

- The public figures are in `periods`, `courses` and `traces`.
- They, and the studies' figures, are built from `elements` on `panels`, with `boxes`, `scalp` and `timeviews`.
- `paper` saves one. It lays the panels out on a page (`flatten`, `layout`, `legend`, `page`, `rendered`), and writes
  their `numbers` beside it. A run also keeps `stored_figures`, from which they can be laid out again.
"""

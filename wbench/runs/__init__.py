"""A run: one notebook, executed for one patient or for the cohort, and what it leaves in the results folder.

Read the modules in the order in which a run meets them.

1. What has to run?
   `workspace` makes a user's folder of notebooks, `notebook` finds one, and `parameters` checks what it is given.
   `plan` lists the jobs, and skips those whose `fingerprint` of inputs and `code` has not changed.
2. Running it.
   `batch` runs the jobs side by side, each in a Jupyter `kernel`, and `batch_progress` follows them.
   `variants` repeats a batch under several settings, and `cluster` connects to Dask workers.
3. Inside the notebook.
   `starting` makes the `run`, the object that the notebook holds. `computing` stores one step for each recording,
   on the `threads` that it has. `pooling` gathers the patients' results for a cohort, and `notebook_progress` shows
   how far it has got. `left_out` accounts for what is not analysed, and `edits` for what the user has changed.
4. What it leaves.
   Values go to the `store`, which writes `small_results` in one piece, and everything else to the run's `record`.
   A run is built in one of the `drafts`, and `replacing` puts that in place, after `history` has kept a copy of
   anything that would be lost.
5. Afterwards.
   `open_results` reads the values, and `older_notes` updates the records of earlier versions. `standing` tells
   which runs are out of date, and `clean` removes what no run needs.
"""

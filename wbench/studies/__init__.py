"""What is one study's own. The measures are in `wbench.measures`, and each study's story is in its notebooks.

In a study's folder, `pipeline` takes one recording to the results that are stored. `tables` and `figures` present them.
`steps`, `cohort` and `claims` hold what the studies share.
"""

"""The Methods text. Its sentences are in `templates/`, and each is written only if the runs' records bear it out.

A template gets one study's `facts`, and in `code` the `constants` of the code that ran.
"""

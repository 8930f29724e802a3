"""The front door.

`functions`, `decisions` and `studies` have the public functions, `pipeline` and `loop` the steps
that they take, and `results` the classes that they return.
"""

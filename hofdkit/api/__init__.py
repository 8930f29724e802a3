"""The front door.

`functions` has the public functions, `pipeline` the steps that they take, and `results` the two
classes that they return.
"""

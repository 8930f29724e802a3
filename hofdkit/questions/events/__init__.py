"""The output passing a threshold.

`importance` finds draws near such an event, and `estimate` gives its probability and effects.
"""

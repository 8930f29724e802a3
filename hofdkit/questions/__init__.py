"""What is asked of a decomposition: `effects/`, `groups`, `intervals` and `convergence`.

`events/`, `delta` and `information` draw from the law too, by pairs or `nested`, and `doubt` gives
the errors of all that is drawn. A `response` adds the `noise` to the fitted function.
"""

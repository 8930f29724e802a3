"""What a call returns, as numbers.

`fit` is the result for one output. Its `record` holds the state, with the `diagnostics`, and `runs`
gives pictures the rows. `effects`, `event`, `noise` and `information` answer questions.
`outputs` is the result for many, `collection` has their figures as arrays, and a `mixture` is those
that share modes. `saving/` writes and reads both kinds.
"""

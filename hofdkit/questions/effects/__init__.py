"""First-order, unique and Shapley effects: conditional variances, by drawing from the law.

`estimate` gives their values, `errors` their standard errors, and `mapping` is what the user gets.
"""

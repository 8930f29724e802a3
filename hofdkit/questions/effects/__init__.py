"""First-order, unique and Shapley effects: conditional variances, by drawing from the law."""

"""From a fitted function and a law to orthogonal components, their indices, and replicates."""

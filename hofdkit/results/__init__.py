"""What is computed from a fitted function: indices, intervals, effects, saved files."""

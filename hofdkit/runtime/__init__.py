"""Threads, executors, memory and files: the machine, and nothing of the method."""

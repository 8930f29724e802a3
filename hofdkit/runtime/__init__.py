"""The machine, and nothing of the method.

`threads` has the threads and the progress bar of one call. `executors` runs tasks on a user's
executor, `transfer` brings their data to its workers, `faults` explains its failures, and `local`
starts processes for a long job. `memory` sizes tables, and `writing` replaces a file in one step.
"""

"""Many outputs as combinations of a few modes, their principal components. Arrays only.

`table` standardises the outputs, `gaps` groups them by their failed runs, and `principal` finds
the modes. `regression` combines the modes' fits, `residuals` tests what those leave, and `forms`
gives the shares of any combination.
"""

"""From the runs to one function: the emulators and the expansion, weighted by held-out error.

`fitting` leads. `training` fits one emulator on its `features`, and `weighting` gives the weights
of the `blend`. An `emulation` is the result, and can fit itself again.
"""

"""From the runs to one function: the emulators and the expansion, weighted by held-out error."""

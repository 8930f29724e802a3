"""The contract of an emulator, and the built-in ones: small networks and a Gaussian process."""

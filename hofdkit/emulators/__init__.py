"""The `protocol` of an emulator, and the built-in ones: `networks` and a `gaussian_process`."""

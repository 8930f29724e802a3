"""The basis protocol and the built-in bases, which are found through entry points."""

"""The selector protocol and the built-in selectors, which are found through entry points."""

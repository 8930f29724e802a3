"""From the bytes of a binary file to named columns."""

"""Drawing rows from a law, and drawing some inputs again given the others."""

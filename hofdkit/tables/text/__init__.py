"""From the bytes of a text file to named columns of cells."""

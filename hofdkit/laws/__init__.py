"""The law of the inputs, under which components are orthogonal and moments are taken."""

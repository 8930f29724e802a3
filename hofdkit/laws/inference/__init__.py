"""Learning the law from the inputs of the runs. Nothing here sees an output."""

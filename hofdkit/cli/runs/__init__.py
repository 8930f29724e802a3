"""The steps from the tables that were read to the runs of a study."""

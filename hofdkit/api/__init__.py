"""The front door: the public functions, which run the pipeline, and the results they return."""

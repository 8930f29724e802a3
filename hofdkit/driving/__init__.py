"""Running a user's model.

`calling` knows the forms that a model may take, and `batches` runs many on an executor. `log` keeps
a study's runs, on disk too. `itself` makes a cheap model its own emulator.
"""

"""From the typed arrays of a binary file to a table.

`variables` takes nested structs and lists apart, `axes` finds the axis of the runs, `spreading`
gives each cell of each array a column and tells the outputs, and `frames` takes a data frame.
"""

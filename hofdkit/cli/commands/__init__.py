"""One module for each subcommand, with a function `run(arguments)`. `decompose` is in `analyze`."""

"""Laws as users state and read them: by input name, and in the units of the columns."""

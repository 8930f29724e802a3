"""Text, plots and HTML for a decomposition."""

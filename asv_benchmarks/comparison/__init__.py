"""hofdkit against exact answers and against peers."""

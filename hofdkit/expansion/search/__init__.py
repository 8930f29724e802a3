"""What the strategies search with, on one sample of training rows."""

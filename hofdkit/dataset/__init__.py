"""From arrays and frames to a `Dataset`: encodings, weights, missing cells and folds."""

"""From a surrogate and a law to components, indices, intervals, effects and warnings."""

"""Questions that compare many scenarios: sweeps, comparisons, best policies, neighbours and counts."""

"""The matrix twin: the scenario's rate tables applied to counts, with none of the per-animal code."""

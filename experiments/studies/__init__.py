"""The four published studies: their figures, the experiments that test them, and their plots."""

"""Drift: following alleles through a run, effective size, and genotype files."""

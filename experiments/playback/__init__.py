"""Watching one replicate: a page to scrub through, a film, or a live model."""

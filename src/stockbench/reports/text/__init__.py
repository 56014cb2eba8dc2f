"""A report's prose: its cautions, its account of failed checks, and its methods."""

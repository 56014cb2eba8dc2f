"""A module for each format. ../format.py says what one provides, and ../reader.py lists them."""

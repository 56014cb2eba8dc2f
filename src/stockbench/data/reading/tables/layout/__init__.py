"""Finding the tables in a file, and which of them hold the index, its errors and the catch."""

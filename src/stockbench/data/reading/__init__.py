"""From a file or folder to a Stock.

reader.py has `read_stock` and the list of formats, and format.py says what a format must provide.
The formats themselves are in formats/. They are built on files/, which turns bytes into sheets of
cells, and on tables/, which turns sheets into checked data.
"""

"""From sheets of cells to a stock's checked data.

layout/ finds the tables in a sheet, roles/ decides what each column is, and rows/ turns a table
into long rows and checks them. assembling.py runs the last two. The other modules read a single
header, number or time.
"""

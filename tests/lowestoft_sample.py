"""A small folder of Lowestoft files."""

SURVEY = """A stock
102
Spring survey
2000 2003
1 1 0.25 0.35
1 2
1 10 5
2 40 0
1 -1 7
1 12 NA
Fall
2001 2004
1 1 0.8 0.8
2 3
1 1 2
1 3 4
-99 -99 -99
1 5 6
"""
HEAD = "Title\n1 2\n2000 2003\n1 3\n"
FILES = {
    "survey.dat": SURVEY,
    "cn.dat": HEAD + "1\n1 2 3\n4 5 6\n0 0 9\n1 1 1\n",
    "cw.dat": HEAD + "2\n0.1 0.5 2\n",
    "sw.dat": HEAD + "5\n1\n2\n3\n4\n",
    "mo.dat": HEAD + "3\n0.5\n",
}

"""`python -m stockbench`, for where the command is not on the path."""

from stockbench.cli import app

if __name__ == "__main__":
    app(prog_name="stockbench")

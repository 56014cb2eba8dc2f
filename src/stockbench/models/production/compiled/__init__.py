"""The log posterior and its gradient, compiled by Numba.

docs/production_gradient.md has the equations, with the names that they have here.

Two vectors are spoken of throughout. A *point* holds the model's own quantities: the logs of its
parameters, the errors of the catch, and log P by year, where P = B/K. A *position* is the same
state in the coordinates in which the sampler moves.

Numba builds imported constants and functions into a kernel's cached machine code. So a module here
takes them only from its siblings, and names in `cached_with` each sibling that it depends on.
"""

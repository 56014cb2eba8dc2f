"""Running tasks on workers and storing what they give. It knows nothing of fish.

This file imports nothing, so that a command can start its workers before NumPy loads.
"""

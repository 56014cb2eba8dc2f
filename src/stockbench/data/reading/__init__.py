"""From a file or folder to a Stock."""

"""The ``lotwise`` command: argument parsing and printing only."""

"""Runs the `mistar` command as `python -m mistar`."""

from mistar.cli import main

main()

"""`python -m bufferplan`."""

from bufferplan.cli import main

main()

"""The Python client and the command line of pib."""

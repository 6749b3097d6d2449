"""The classroom page: pupils hand in pictures, and their teacher has pib draw them in turn."""

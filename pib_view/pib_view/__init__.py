"""The browser view of pib."""

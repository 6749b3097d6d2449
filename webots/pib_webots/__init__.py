"""The Webots world, PROTO and driver plugin of pib."""

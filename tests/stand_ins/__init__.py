"""Test aids that stand in for a physical pib. They speak its protocols on loopback sockets."""

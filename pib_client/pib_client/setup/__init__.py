"""The guided set-up of a physical pib's motors."""

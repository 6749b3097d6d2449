"""The backends that drive a physical pib. On the wire, angles are in centidegrees."""

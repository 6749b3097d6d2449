"""What the page shows in 3D."""

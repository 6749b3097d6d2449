"""Tests that span packages. A package, as a library installs one of this name too."""

"""Every measured figure of the manual; `./pib benchmark` runs them."""

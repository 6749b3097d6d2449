"""The checks of `pib doctor`. None of them moves or changes anything."""

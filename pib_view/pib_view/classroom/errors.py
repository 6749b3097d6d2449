"""Why the page refuses something."""

from pib_core.errors import InputError


class RefusalError(InputError):
    """`code` is a key of the page's texts, which it has in each language."""

    def __init__(self, code: str) -> None:
        super().__init__(code)
        self.code = code

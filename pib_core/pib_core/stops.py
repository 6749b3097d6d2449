"""The physical robots that are stopped. A stop is a file, so it outlives every process."""

from pathlib import Path
from urllib.parse import unquote

from pib_core.address import robot_keys
from pib_core.errors import InputError
from pib_core.files import parse_json, read_bytes, safe_name, user_folder, write_json

FORMAT, VERSION = "pib-stop", 1


class StopRecord:
    """The stop of the robot at an address, however that is spelled. Errors are InputErrors."""

    def __init__(self, address: str) -> None:
        self._address, self._keys = address, robot_keys(address)

    def exists(self) -> bool:
        """Whether the robot is stopped."""
        return bool(self._files())

    def write(self) -> None:
        """Record the stop with the robot's present numbers, as its name may not resolve later."""
        document = {"format": FORMAT, "version": VERSION, "keys": sorted(self._keys)}
        write_json(_folder() / f"{safe_name(self._address)}.json", document)

    def remove(self) -> None:
        """Release the robot."""
        for file in self._files():
            try:
                file.unlink(missing_ok=True)
            except OSError as error:
                raise InputError(f"cannot remove {file}: {error.strerror}") from None

    def _files(self) -> list[Path]:
        return [file for file in _folder().glob("*.json") if self._is_own(file)]

    def _is_own(self, file: Path) -> bool:
        try:
            return not self._keys.isdisjoint(parse_json(read_bytes(file))["keys"]) or (
                unquote(file.stem) == self._address
            )
        except (InputError, KeyError, TypeError):
            return True  # Whose it was is unknown, so it holds for all until one is released.


def stopped_robots() -> list[str]:
    """Return the addresses of the robots that were stopped from this account."""
    return sorted(unquote(file.stem) for file in _folder().glob("*.json"))


def _folder() -> Path:
    return user_folder("state") / "stops"

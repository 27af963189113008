"""Internal faults. While there is one, the healthy contact is open."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


class Health:
    def __init__(self, event: "Callable[[str, str], None]") -> None:
        self.faults: "dict[str, str]" = {}
        self._event = event

    def fail(self, source: str, message: str) -> None:
        if source not in self.faults:
            self.faults[source] = message
            self._event("fault", "source=%s %s" % (source, message))

    def crash(self, source: str, error: BaseException) -> None:
        """An exception. It stays until a reset, because nothing shows that its cause has gone."""
        self.fail("error-" + source, repr(error)[:80])

    def clear(self, source: str) -> None:
        if source in self.faults:
            del self.faults[source]
            self._event("recovered", "source=" + source)

    def acknowledge(self) -> None:
        """Clear the faults of the past. One whose cause lasts comes back."""
        for source in list(self.faults):
            if source.partition("-")[0] in ("error", "storage"):
                self.clear(source)

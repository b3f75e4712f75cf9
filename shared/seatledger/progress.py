"""How long work tells its caller where it is. The base class tells nobody."""


class Progress:
    def update(self, task: str, done: float, total: float, note: str = "") -> None:
        """`done` of `total` units of the named task are finished."""


SILENT = Progress()

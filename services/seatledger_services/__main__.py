"""The process behind the `seatledger` command."""

import atexit
import gc


def start() -> None:
    # Loading the libraries makes half a million objects that live for good. Searching them for
    # garbage, while they load and again at exit, would take a fifth of a small round's time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    from seatledger_services.cli import main

    main()


if __name__ == "__main__":
    start()

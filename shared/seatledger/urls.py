"""Store and broker URLs, which may hold passwords."""

from urllib.parse import urlsplit

from seatledger.errors import InputError


def redacted(url: str, what: str) -> str:
    """The URL without its user, password and query, fit to print.

    A URL that could be read in two ways is refused, since a driver would then quote a part of the
    password as the host or the port.
    """
    try:
        parts = urlsplit(url)
        sound = url.count("@") == parts.netloc.count("@") <= 1
        sound &= all(host.rpartition(":")[2].isdigit() for host in _hosts_with_ports(parts.netloc))
    except ValueError:
        sound = False
    if not sound:
        raise InputError(
            f"The {what} URL is malformed. Write it as SCHEME://USER:PASSWORD@HOST:PORT/NAME, "
            "and percent-encode any @ / ? # [ ] or % in the password."
        )
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


def _hosts_with_ports(netloc: str) -> list[str]:
    return [host for host in netloc.rpartition("@")[2].split(",") if ":" in host.rpartition("]")[2]]

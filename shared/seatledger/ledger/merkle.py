"""The Merkle tree of RFC 9162, section 2.1, over SHA-256."""

from collections.abc import Iterable
from hashlib import sha256

HASH_BYTES = 32


def leaf_hash(leaf: bytes) -> bytes:
    return sha256(b"\x00" + leaf).digest()


def node_hash(left: bytes, right: bytes) -> bytes:
    return sha256(b"\x01" + left + right).digest()


def root_of(subtrees: Iterable[bytes]) -> bytes:
    """The root over complete subtrees that are given from left to right, largest first."""
    stack = list(subtrees) or [sha256().digest()]
    root = stack.pop()
    while stack:
        root = node_hash(stack.pop(), root)
    return root


class Frontier:
    """A growing tree, held as the roots of its complete subtrees."""

    def __init__(self, size: int = 0, packed: bytes = b"") -> None:
        self.size = size
        self._roots = [packed[at : at + HASH_BYTES] for at in range(0, len(packed), HASH_BYTES)]

    def append(self, leaf: bytes) -> bytes:
        """Returns the leaf's hash, followed by the root of each subtree that the leaf completes."""
        hashes = [leaf_hash(leaf)]
        self.size += 1
        while self.size % 2 ** len(hashes) == 0:
            hashes.append(node_hash(self._roots.pop(), hashes[-1]))
        self._roots.append(hashes[-1])
        return b"".join(hashes)

    @property
    def packed(self) -> bytes:
        return b"".join(self._roots)

    @property
    def root(self) -> bytes:
        return root_of(self._roots)

"""The append-only ledger: events, chunks, the Merkle tree and the stores that hold them."""

"""Rounds on Celery and Redis. Internal: start workers with `seatledger worker`."""

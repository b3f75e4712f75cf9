"""The life of a round: commands turn state into events, projections turn events into state."""

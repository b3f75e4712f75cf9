"""What the API and the pages share: who may do what, limits, errors and logs."""

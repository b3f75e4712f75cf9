"""Markets as flat arrays, the lottery, the compiled kernel and partitions. No I/O."""

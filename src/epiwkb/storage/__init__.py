"""Files: YAML in, Parquet out, atomic writes, digests and the cache."""

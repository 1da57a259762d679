"""The exact record: Parquet parts, and a manifest for each sweep."""

"""What knows no physics: files, numbers, tables, plots, the cache and workers."""

"""What every layer needs and none owns: errors, the cache, the C compiler, text files."""

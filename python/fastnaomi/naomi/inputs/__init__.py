"""Options and input files, each read and checked on its own."""

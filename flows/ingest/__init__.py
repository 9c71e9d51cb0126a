"""Taking prices into the store, from files, drop folders and feeds."""

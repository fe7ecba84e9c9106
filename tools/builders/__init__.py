"""One module for each source of the tables that ship."""

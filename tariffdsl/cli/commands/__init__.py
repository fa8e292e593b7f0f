"""The commands' signatures. Each imports its work when it is called, so that the others start quickly."""

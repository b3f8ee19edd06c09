"""Programs that write parts of the manual, or run it. CONTRIBUTING.md says when to use each."""

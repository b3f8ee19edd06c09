"""A study: its configuration, and the jobs and figures that follow from it."""

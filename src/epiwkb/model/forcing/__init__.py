"""What changes in time from outside: seasons, schedules and events, and bounds on rates that follow them."""

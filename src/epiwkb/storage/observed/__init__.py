"""Read a record of counts, as offices and spreadsheets save it: file → sheets of rows → table → counts in time."""

"""Read a record of counts, as offices and spreadsheets save it: file → rows → table → counts in time."""

"""The first step: from a file or a DataFrame to a `Table` of text."""

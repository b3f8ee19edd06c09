"""The manual. Its pages are Markdown, and `tools` has the programs that write or run parts of them."""

"""The page: its markup, tables, style sheet and script."""

"""The report: figures and tables of a run, in one HTML file."""

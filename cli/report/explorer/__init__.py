"""The part of the page that answers questions: search for a gene, and see an edge's evidence."""

"""What is built on top of the methods: the ranking of edges, and learning from a prior."""

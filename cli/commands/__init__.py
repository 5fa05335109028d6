"""One module per subcommand. Each imports numeric libraries only when it runs."""

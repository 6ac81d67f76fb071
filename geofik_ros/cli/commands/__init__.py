"""One module per subcommand, each with SUMMARY, EXAMPLES, `add_arguments` and `run`."""

"""What each subcommand does and prints. Heavy libraries are imported only where needed."""

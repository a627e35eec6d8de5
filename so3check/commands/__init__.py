"""The subcommands. Each module has `run(arguments) -> exit code`, and is imported on use."""

"""The subcommands of the fastnaomi command, and what they share."""

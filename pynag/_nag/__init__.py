"""NAG's routines, with their manuals' arguments, defaults and exit codes."""

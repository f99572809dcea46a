"""Case files, tables, commands and reports. No mechanics."""

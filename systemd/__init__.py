"""The unit files, and their installation."""

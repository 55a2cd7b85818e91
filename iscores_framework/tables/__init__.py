"""The incomplete table, and the edge where users' tables become one."""

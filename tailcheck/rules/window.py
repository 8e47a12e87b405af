"""The stretch that supervisors look at."""

DAYS = 250

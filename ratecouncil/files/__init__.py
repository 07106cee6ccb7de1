"""Files kept in the database, so that web servers and workers share nothing else."""

"""What the Snakefile needs to run a study: a plan, a lock, resources, and the jobs."""

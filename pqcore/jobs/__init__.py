"""What the rules run: `python -m pqcore.jobs DESCRIPTION.json`, one module for each kind of job."""

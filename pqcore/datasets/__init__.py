"""What Python is given: the Dataset of a study or of one point, with its accessor `pq`."""

"""The steps of the workflow. A step's own module describes it, and is light to import."""

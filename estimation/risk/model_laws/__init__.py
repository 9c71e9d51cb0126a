"""What each model says by itself: the rows that stand beside the recommended ones."""

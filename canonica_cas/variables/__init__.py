"""Changes of variables, and the search for one that removes roots."""

"""Changes of variables and of the number field, which get past missing roots."""

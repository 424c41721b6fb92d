"""``solve`` for a result whose transformation holds periods."""

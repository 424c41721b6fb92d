"""From radicands and odd forms to named square roots and odd letters."""

"""The jinja2 templates of every script for FORM and Singular."""

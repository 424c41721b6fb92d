"""The certificate, the Result, and the folder that stores it."""

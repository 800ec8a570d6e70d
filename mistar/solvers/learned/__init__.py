"""The methods that run a torch network."""

"""What the tensor environments call."""

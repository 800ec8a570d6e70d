"""What changes from day to day in an export: progress, pins and the dates of materials."""

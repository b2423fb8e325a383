"""What is stored: its description, reading and writing, and the tables made from it."""

"""What maps and charts are drawn with, and how they become SVG, PDF and PNG."""

"""The guest of scripts/stock_kernel.py: its disks, and booting it."""

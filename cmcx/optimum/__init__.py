"""The best that can be done on a known chain: bounds, best walks, exact policies and tours."""

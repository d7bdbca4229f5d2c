"""One module for each screen. It adds the screen just by defining it."""

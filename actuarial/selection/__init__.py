"""From the estimates of several methods to the one reserve that is booked."""

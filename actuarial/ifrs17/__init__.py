"""The IFRS 17 liability for incurred claims and its movement."""

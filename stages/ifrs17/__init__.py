"""The IFRS 17 liability for incurred claims."""

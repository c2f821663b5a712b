"""The market, and those who trade, meter and manage."""

"""What would get a ride for those who are left out. Every remedy is checked by fitting them into the plan."""
